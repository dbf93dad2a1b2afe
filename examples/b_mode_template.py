"""Subtracts a template of the lensing B modes, made from a noisy E and a noisy φ.

The template is the B that the Wiener-filtered φ makes of the Wiener-filtered E, to first order. A
tracer serves in the place of the noisy φ: its filter is its cross spectrum with φ over its power.
"""

import healpy as hp
import numpy as np
import spinlens
from numpy.typing import NDArray

LMAX, LMAX_B, NOISE_UK_ARCMIN, COUNT = 700, 300, 8, 3
Real = NDArray[np.float64]

simulator = spinlens.Simulator({"lmax": LMAX, "lmax_buffer": 0})
unlensed = {key: cl[: LMAX + 1] for key, cl in spinlens.read_spectra("planck2018").items()}
lensed = spinlens.lensed_spectra(unlensed)
e_noise = np.full(LMAX + 1, np.radians(NOISE_UK_ARCMIN / 60) ** 2)
phi_noise = 2 * np.pi * 2e-8 / np.maximum(np.arange(LMAX + 1.0), 1) ** 4  # White in κ
e_filter = lensed["EE"] / (lensed["EE"] + e_noise)
phi_filter = unlensed["PP"] / (unlensed["PP"] + phi_noise)
rng = np.random.default_rng(0)


def noise(cl: Real) -> NDArray[np.complex128]:
    white = rng.normal(size=2 * hp.Alm.getsize(LMAX)).view(complex) / np.sqrt(2)
    white[: LMAX + 1] = np.sqrt(2) * white[: LMAX + 1].real
    return np.asarray(hp.almxfl(white, np.sqrt(cl)))


powers = []
for index in range(COUNT):
    sky = simulator.realization(index, products=["lensed_alm", "phi_alm"])
    e = hp.almxfl(sky["lensed_alm"][1] + noise(e_noise), e_filter)
    phi = hp.almxfl(sky["phi_alm"] + noise(phi_noise), phi_filter)
    template = spinlens.lens_alm([None, e, None], phi, LMAX_B, method="gradient")[2]
    b = hp.resize_alm(sky["lensed_alm"][2], LMAX, LMAX, LMAX_B, LMAX_B)
    powers.append([hp.alm2cl(b), hp.alm2cl(b - template)])
before, after = np.mean(powers, axis=0)

# The template removes its own power, which is linear in the filtered spectra of E and of φ.
WEAK = 0.1
filtered = {"EE": e_filter * lensed["EE"], "PP": WEAK * phi_filter * unlensed["PP"]}
expected = lensed["BB"] - spinlens.lensed_spectra(filtered)["BB"] / WEAK

print("l          share of BB left   left / theory")
for band in np.array_split(np.arange(30, LMAX_B + 1), 3):
    shares = (after[band].sum() / other[band].sum() for other in (before, expected))
    print(f"{band[0]:4}-{band[-1]:<4}", *(f"{share:15.3f}" for share in shares))
