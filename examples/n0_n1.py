"""Measures the N0 and N1 biases of a reconstruction from the pairs of examples/n1_pairs.yaml.

    spinlens run examples/n1_pairs.yaml && python examples/n0_n1.py output/n1_pairs

With one leg from each of two skies, the power of the estimate is half of N0 if the skies are
independent, and half of N0 + N1 if they share their φ.
"""

import sys
from pathlib import Path

import h5py
import healpy as hp
import numpy as np
import spinlens
from numpy.typing import NDArray

paths = sorted(Path(sys.argv[1]).glob("sim_*.h5"))


def read(index: int, product: str) -> NDArray[np.complex128]:
    with h5py.File(paths[index % len(paths)]) as file:
        return np.asarray(file[product]["data"], dtype=complex)


lmax, reach = (hp.Alm.getlmax(read(0, name).shape[-1]) for name in ("lensed_alm", "phi_alm"))
unlensed = {key: cl[: reach + 1] for key, cl in spinlens.read_spectra("planck2018").items()}
cl = spinlens.lensed_spectra(unlensed, lmax=lmax)
estimator = spinlens.QuadraticEstimator(cl, cl, 2, lmax)

powers = []
for first in range(0, len(paths), 2):
    sky, twin, stranger = (read(first + i, "lensed_alm") for i in range(3))
    estimates = [estimator(sky, stranger), estimator(sky, twin), estimator(sky)]
    powers.append(
        [hp.alm2cl(phi) for phi, _ in estimates] + [hp.alm2cl(read(first, "phi_alm"))[: lmax + 1]]
    )
apart, shared, raw, phi_cl = np.mean(powers, axis=0)
n0, n1 = 2 * apart, 2 * (shared - apart)

print("L          N0 / analytic   N1 / N0   (raw - N0) / input   (raw - N0 - N1) / input")
weights = np.arange(lmax + 1.0) ** 5
for band in np.array_split(np.arange(10, lmax * 3 // 4), 3):
    pairs = [(n0, estimator.n0[0]), (n1, n0), (raw - n0, phi_cl), (raw - n0 - n1, phi_cl)]
    ratios = [a[band] @ weights[band] / (b[band] @ weights[band]) for a, b in pairs]
    print(f"{band[0]:4}-{band[-1]:<4}", *(f"{ratio:15.3f}" for ratio in ratios))
