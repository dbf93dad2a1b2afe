"""The inputs that every side of a case shares."""

from typing import Any

import numpy as np
import spinlens

# Asked for 1e-7, lenspyx delivers about 3e-8.
EPSILON, PEER_EPSILON = 3e-8, 1e-7
TENSOR_RATIO = 0.01


def config(band_limit: int, nside: int) -> dict[str, Any]:
    """Planck's sky with tensors, so that B is not zero."""
    buffer = min(1024, band_limit // 3)
    return {
        "lmax": band_limit - buffer,
        "lmax_buffer": buffer,
        "spectra": {"r": TENSOR_RATIO},
        "lensing": {"epsilon": EPSILON},
        "grid": {"nside": nside},
    }


def draw(band_limit: int, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of T, E and B, and those of φ, for an operator with these options."""
    simulator = spinlens.Simulator(config(band_limit, band_limit))
    products = simulator.realization(0, products=["unlensed_alm", "phi_alm"])
    kind = np.complex64 if options.get("precision") == "float32" else np.complex128
    teb, phi = (products[name].astype(kind, copy=False) for name in ("unlensed_alm", "phi_alm"))
    return teb, phi


def planck_spectra(lmax: int) -> dict[str, np.ndarray]:
    spectra = {name: cl[: lmax + 1] for name, cl in spinlens.read_spectra("planck2018").items()}
    # What B holds changes neither the time nor the memory.
    return spectra | {"BB": TENSOR_RATIO * spectra["EE"]}


def white_noise(rows: int, size: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((rows, 2 * size)).view(complex)
