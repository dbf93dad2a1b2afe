"""Delenses B modes on a masked, noisy sky, with the Wiener filter of the unlensed E.

The data are d = L E + noise, where L lenses E onto the grid. Conjugate gradients solve

    (1 / C_EE + L^T N^-1 L) E = L^T N^-1 d

and L E is then a template of the lensed sky, whose B is subtracted from the data's.
"""

import numpy as np
import spinlens
from numpy.typing import NDArray

LMAX, LMAX_B, NOISE_UK_ARCMIN = 512, 150, 0.3
Alm = NDArray[np.complex128]

simulator = spinlens.Simulator({"lmax": LMAX // 2, "lmax_buffer": LMAX // 2})
sky = simulator.realization(0, products=["unlensed_alm", "phi_alm"])
grid = spinlens.GaussLegendre(640, 1280)
deflection = spinlens.Deflection(sky["phi_alm"], grid)

# The survey leaves out a band of 20 degrees about the equator, where the inverse noise is zero.
latitude = np.degrees(abs(np.pi / 2 - grid.angles()[0]))
noise_power = np.radians(NOISE_UK_ARCMIN / 60) ** 2
inverse_noise = (latitude > 10) * grid.weights() / noise_power
noise_rms = np.sqrt(noise_power / grid.weights())
noise = noise_rms * np.random.default_rng(1).normal(size=(2, *grid.shape))
data = (latitude > 10) * (deflection.lens(sky["unlensed_alm"][1:], spin=2) + noise)

m, l = np.triu_indices(LMAX + 1)
inverse_ee = (l >= 2) / np.maximum(spinlens.read_spectra("planck2018")["EE"][l], 1e-30)


def dot(a: Alm, b: Alm) -> float:
    return float(np.sum((2 - (m == 0)) * (a.conj() * b).real))


def lens(e: Alm) -> NDArray[np.floating]:
    return deflection.lens((e, None), spin=2)


def weighted_adjoint(maps: NDArray[np.floating]) -> Alm:
    return np.asarray(deflection.adjoint(inverse_noise * maps, LMAX, spin=2)[0])


def b_power(maps: NDArray[np.floating]) -> float:
    """The power of B up to LMAX_B, away from the mask. The taper leaks a little E into it."""
    taper = np.sin(np.pi / 2 * np.clip((latitude - 10) / 30, 0, 1)) ** 2
    b = spinlens.map2alm(taper * maps, LMAX_B, grid=grid, spin=2)[1]
    return float(np.sum(abs(b[np.triu_indices(LMAX_B + 1)[1] >= 40]) ** 2))


preconditioner = 1 / (inverse_ee + 1 / noise_power)
residual = weighted_adjoint(data)
e, direction = np.zeros_like(residual), preconditioner * residual
size = first_size = dot(residual, direction)
while size > 1e-7 * first_size:
    image = inverse_ee * direction + weighted_adjoint(lens(direction))
    step = size / dot(direction, image)
    e, residual = e + step * direction, residual - step * image
    size, previous_size = dot(residual, preconditioner * residual), size
    direction = preconditioner * residual + size / previous_size * direction

before, after, floor = (b_power(maps) for maps in (data, data - lens(e), noise))
print(f"After delensing, BB is {after / before:.4f} of what it was.")
print(f"The noise alone is {floor / before:.4f}.")
