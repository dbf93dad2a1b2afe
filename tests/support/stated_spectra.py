"""The spectra that the tests of stated inputs write in their files."""

import numpy as np
import spinlens

DEGREES = np.arange(101.0)
LL = np.maximum(DEGREES * (DEGREES + 1), 1)
N_T, N_P = 1e-5 * (1 + 20 / (DEGREES + 1)), 3e-5 + 0 * DEGREES
PLANCK = spinlens.read_spectra("planck2018")
PP = PLANCK["PP"][:101]
T_CMB = 2.7255e6
TO_KAPPA = LL / 2
