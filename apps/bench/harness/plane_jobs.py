"""Rays through many lens planes, by spinlens and by the same recurrence on ducc0."""

from collections.abc import Iterator
from functools import partial

import ducc0
import numpy as np
import spinlens
from measuring import Steps
from plain_estimator import degrees
from skies import planck_spectra, white_noise

EPSILON = 1e-7


class Planes:
    """Planes that share Planck's φ equally. Each is the first one, turned about the pole."""

    def __init__(self, count: int, lmax: int) -> None:
        self.lmax, self.x = lmax, (np.arange(count) + 0.5) / count
        l = degrees(lmax)
        self.part = white_noise(1, l.size)[0] * np.sqrt(planck_spectra(lmax)["PP"] / (2 * count))[l]
        self.part[: lmax + 1].imag = 0

    def __iter__(self) -> Iterator[np.ndarray]:
        orders = np.arange(self.lmax + 1)
        for k, x in enumerate(self.x):
            yield self.part * np.repeat(np.exp(1j * k * orders) / (1 - x), self.lmax + 1 - orders)


def trace(count: int, lmax: int) -> Steps:
    planes = Planes(count, lmax)
    return {"trace_rays": partial(spinlens.trace_rays, planes, planes.x, 1, lmax, epsilon=EPSILON)}


def _pixels(lmax: int) -> np.ndarray:
    """θ and φ on the fewest Gauss-Legendre rings that keep the rotation: (ring, pixel, 2)."""
    rings = 3 * lmax // 2 + 1
    columns = ducc0.fft.good_size(2 * rings - 2, True)
    angles = ducc0.misc.GL_thetas(rings), 2 * np.pi / columns * np.arange(columns)
    return np.stack(np.meshgrid(*angles, indexing="ij"), axis=-1)


def _gradient(psi: np.ndarray, lmax: int, places: np.ndarray) -> np.ndarray:
    return ducc0.sht.synthesis_general(
        alm=psi[None], spin=1, lmax=lmax, loc=places, epsilon=EPSILON, mode="DERIV1", nthreads=0
    )


def _potentials(steps: np.ndarray, lmax: int) -> np.ndarray:
    alms = ducc0.sht.analysis_2d(map=steps, spin=1, lmax=lmax, geometry="GL", nthreads=0)
    l = np.maximum(degrees(lmax), 1)
    return alms / np.sqrt(l * (l + 1))


def _tangents(n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The southward and the eastward unit vectors."""
    sine = np.sqrt(n[0] ** 2 + n[1] ** 2)
    cos_phi, sin_phi = n[:2] / sine
    south = np.array([n[2] * cos_phi, n[2] * sin_phi, -sine])
    return south, np.array([-sin_phi, cos_phi, np.zeros_like(sine)])


def _recurrence(planes: Planes) -> np.ndarray:
    pixels = _pixels(planes.lmax)
    places = pixels.reshape(-1, 2).copy()
    theta, phi = places.T
    start = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    n, v = start.copy(), np.zeros_like(start)
    # Blocks that fit the cache spare numpy most of its time.
    blocks = [slice(first, first + 8192) for first in range(0, len(places), 8192)]
    for psi, here, there in zip(planes, planes.x, [*planes.x[1:], 1]):
        kicks = here * _gradient(psi, planes.lmax, places)
        for block in blocks:
            south, east = _tangents(n[:, block])
            own = v[:, block] + kicks[0, block] * south + kicks[1, block] * east
            speed = np.sqrt(np.einsum("ip,ip->p", own, own))
            angle = speed * (1 / here - 1 / there)
            cosine, sine = np.cos(angle), np.sin(angle)
            v[:, block] = own * cosine - n[:, block] * (speed * sine)
            x, y, z = n[:, block] = n[:, block] * cosine + own * (sine / speed)
            theta[block], phi[block] = (
                np.arctan2(np.sqrt(x * x + y * y), z),
                np.arctan2(-y, -x) + np.pi,
            )
    steps = np.empty((2, len(places)))
    for block in blocks:
        sines = np.einsum("tip,ip->tp", _tangents(start[:, block]), n[:, block])
        steps[:, block] = sines / np.sinc(np.arcsin(np.hypot(*sines)) / np.pi)
    return _potentials(steps.reshape(2, *pixels.shape[:2]), planes.lmax)


def trace_by_ducc0(count: int, lmax: int) -> Steps:
    return {"trace_rays": partial(_recurrence, Planes(count, lmax))}


def transforms_by_ducc0(count: int, lmax: int) -> Steps:
    """Only the recurrence's calls of ducc0, as if moving the rays took no time."""
    planes, pixels = Planes(count, lmax), _pixels(lmax)

    def transforms() -> None:
        for psi in planes:
            kicks = _gradient(psi, lmax, pixels.reshape(-1, 2))
        _potentials(kicks.reshape(2, *pixels.shape[:2]), lmax)

    return {"trace_rays": transforms}
