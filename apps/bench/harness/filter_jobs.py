"""The optimal filter on two surveys, and conjugate gradients with the diagonal preconditioner.

A scale model divides the band limit by some factor, and stretches all small angles by as much.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import spinlens
from measuring import Steps

ARCMIN = np.pi / 10800
TIMED_ITERATIONS = 5


@dataclass(frozen=True)
class Survey:
    lmax: int
    nside: int
    fwhm_arcmin: float
    noise_uk_arcmin: tuple[float, ...]  # Of T, Q and U, or of Q and U
    is_patch: bool

    def beam(self, factor: int, l: np.ndarray) -> np.ndarray:
        return np.exp(-((self.fwhm_arcmin * factor * ARCMIN * l) ** 2) / (16 * np.log(2)))


PLANCK = Survey(2048, 1024, 5, (35, 55, 55), is_patch=False)
DEEP = Survey(3000, 2048, 1, (1, 1), is_patch=True)
FINE = Survey(3000, 2048, 1.4, (10, 14, 14), is_patch=False)


def depth_map(
    grid: spinlens.Healpix, factor: int, sky_fraction: float | None = None, holes: bool = True
) -> np.ndarray:
    """The weights of a wide survey, or else of a patch, with 20 holes in 100 square degrees."""
    theta, phi = grid.angles()
    if sky_fraction is None:  # The South Pole's field, whose noise doubles towards its edges
        x, y = (np.degrees(phi) + 180) % 360 - 180, 90 - np.degrees(theta)
        reach = np.maximum(abs(x) / 49, abs(y + 56) / 14)
        depth = (reach < 1) / (1 + reach**4) ** 2
    else:
        depth = (abs(np.cos(theta)) > 1 - sky_fraction / 0.99) * (1.5 - np.sin(theta) ** 2) / 0.97
    rng = np.random.default_rng(0)
    for _ in range(holes * 8250 // factor**2):
        at, along = np.arccos(rng.uniform(-1, 1)), rng.uniform(0, 2 * np.pi)
        radius = 7.5 * factor * ARCMIN
        near = slice(*np.searchsorted(theta, [at - radius, at + radius]))
        close = near.start + np.flatnonzero(abs(phi[near] - along) * np.sin(at) < 4 * radius)
        across = np.sin(at) * np.sin(theta[close]) * np.cos(phi[close] - along)
        depth[close] *= across + np.cos(at) * np.cos(theta[close]) < np.cos(radius)
    return depth


def observed_rings(grid: spinlens.Healpix, weights: np.ndarray) -> tuple[dict[str, Any], slice]:
    """The rings that have weight as ducc0 takes them, and the pixels that they span."""
    import ducc0

    rings = ducc0.healpix.Healpix_Base(grid.nside, "RING").sht_info()
    used = np.add.reduceat(weights, rings["ringstart"].astype(int)) > 0
    geometry = {name: values[used] for name, values in rings.items()}
    starts = geometry["ringstart"]
    pixels = slice(int(starts[0]), int(starts[-1] + geometry["nphi"][-1]))
    return geometry | {"ringstart": starts - starts[0]}, pixels


class Problem:
    """The weights and the Gaussian data of a survey."""

    def __init__(self, survey: Survey, factor: int = 1, sky_fraction: float = 0.65) -> None:
        self.lmax, self.grid = survey.lmax // factor, spinlens.Healpix(survey.nside // factor)
        l = np.arange(self.lmax + 1)
        self.ell = np.triu_indices(self.lmax + 1)[1]
        lensed = spinlens.lensed_spectra(spinlens.read_spectra("planck2018"), lmax=survey.lmax)
        self.cl = {k: lensed[k][factor * l] * factor**2 * (l > 1) for k in ("TT", "EE", "BB", "TE")}
        self.beam = survey.beam(factor, l)

        depth = depth_map(self.grid, factor, None if survey.is_patch else sky_fraction)
        rng = np.random.default_rng(1)
        levels = np.array(survey.noise_uk_arcmin) * factor * ARCMIN
        self.weights = np.outer(4 * np.pi / depth.size / levels**2, depth)

        self.signal = np.zeros((self.lmax + 1, 3, 3))
        for name, (i, j) in {"TT": (0, 0), "EE": (1, 1), "BB": (2, 2), "TE": (0, 1)}.items():
            self.signal[:, i, j] = self.signal[:, j, i] = self.cl[name]
        self.signal = self.signal[:, -len(levels) :, -len(levels) :]
        self.signal[:2] = self.signal[2]
        units = rng.normal(size=(len(levels), self.ell.size, 2)).view(complex)[..., 0] / np.sqrt(2)
        sky = self.times(np.linalg.cholesky(self.signal), units) * self.beam[self.ell]
        self.maps = spinlens.alm2map(
            sky, self.grid, spin=2 if survey.is_patch else None, epsilon=1e-7
        )
        for row, weight in zip(self.maps, self.weights):
            row[weight > 0] += rng.normal(size=np.count_nonzero(weight)) / np.sqrt(
                weight[weight > 0]
            )

    def times(self, matrices: np.ndarray, alms: np.ndarray) -> np.ndarray:
        used = np.argwhere(matrices.any(axis=0))
        result = np.zeros_like(alms)
        for i, j in used:
            result[i] += matrices[self.ell, i, j] * alms[j]
        return result

    def filter(self, tolerance: float = 1e-3) -> spinlens.Filter:
        return spinlens.Filter(
            self.cl, self.grid, self.lmax, self.weights, beam=self.beam, tolerance=tolerance
        )

    def error(self, filtered: np.ndarray, right: np.ndarray) -> float:
        """The largest relative error of a half octave of any field."""
        bands, rows = (2 * np.log2(self.ell.clip(4))).astype(int)[self.ell > 1], len(self.maps)
        wrong, power = (
            np.array([np.bincount(bands, abs(row[self.ell > 1]) ** 2)[4:] for row in alms])
            for alms in (filtered[-rows:] - right[-rows:], right[-rows:])
        )
        return float(np.sqrt(np.max(wrong / power)))


def dot(a: np.ndarray, b: np.ndarray) -> float:
    """The inner product of the coefficients of real fields."""
    zonal = slice(int(np.sqrt(2 * a.shape[-1])))
    return float(2 * np.vdot(a, b).real - np.vdot(a[..., zonal], b[..., zonal]).real)


def diagonal_iterates(problem: Problem) -> Iterator[np.ndarray]:
    """Solves (1 / C + Bᵀ B / N) s = Bᵀ d / N on ducc0, and yields each s.

    It transforms only the rings that have weight.
    """
    import ducc0

    geometry, pixels = observed_rings(problem.grid, problem.weights[0])
    weights, beam = problem.weights[:, pixels], problem.beam[problem.ell]
    parts = [(0, slice(0, 1)), (2, slice(1, 3))] if len(weights) == 3 else [(2, slice(0, 2))]
    options = geometry | {"lmax": problem.lmax, "nthreads": 0}

    def transposed(maps: np.ndarray) -> np.ndarray:
        return beam * np.vstack(
            [ducc0.sht.adjoint_synthesis(map=maps[rows], spin=s, **options) for s, rows in parts]
        )

    def observed(alms: np.ndarray) -> np.ndarray:
        maps = np.zeros_like(weights)
        for spin, rows in parts:
            ducc0.sht.synthesis(alm=beam * alms[rows], map=maps[rows], spin=spin, **options)
        return maps

    inverse = np.linalg.inv(problem.signal)
    inverse[:2] *= 1e-12  # The monopole and the dipole are free.
    depth = weights.sum(1) / (4 * np.pi * np.count_nonzero(weights[0]) / problem.weights.shape[1])
    diagonal = np.linalg.inv(inverse + problem.beam[:, None, None] ** 2 * np.diag(depth))
    residual = transposed(weights * problem.maps[:, pixels])
    sky, direction, size = 0 * residual, 0 * residual, 1.0
    while True:
        preconditioned = problem.times(diagonal, residual)
        size, before = dot(residual, preconditioned), size
        direction = preconditioned + size / before * direction
        image = problem.times(inverse, direction) + transposed(weights * observed(direction))
        step = size / dot(direction, image)
        sky += step * direction
        residual -= step * image
        yield sky


def solve(survey: Survey, factor: int, sky_fraction: float = 0.65, checks: bool = True) -> Steps:
    problem = Problem(survey, factor, sky_fraction)
    kept: dict[str, Any] = {}

    def set_up() -> None:
        kept["filter"] = problem.filter()

    def apply() -> str:
        kept["result"] = kept["filter"](problem.maps)
        return f"{kept['result'].iterations} iterations"

    def check() -> str:
        del kept["filter"]
        right = problem.filter(tolerance=2e-5)(problem.maps).filtered
        return f"an error of {problem.error(kept['result'].filtered, right):.1e}"

    return {"set-up": set_up, "solve": apply} | ({"a tighter solve": check} if checks else {})


def timed_iterations(iterates: Iterator[np.ndarray], count: int) -> Steps:
    """The first one includes the set-up, and is not timed."""
    next(iterates)

    def iterate() -> None:
        list(islice(iterates, count))

    return {"an iteration": iterate}


def diagonal_iterations(survey: Survey, factor: int) -> Steps:
    return timed_iterations(diagonal_iterates(Problem(survey, factor)), TIMED_ITERATIONS)


def count_iterations(survey: Survey, factor: int, most: int = 3000) -> Steps:
    """How many iterations each method needs for a true error of 1e-3."""

    def count() -> str:
        problem = Problem(survey, factor)
        right, inverse = problem.filter(1e-6)(problem.maps).filtered, np.linalg.inv(problem.signal)
        for step, sky in enumerate(diagonal_iterates(problem), 1):
            if step % 10 == 0:
                error = problem.error(problem.times(inverse, sky), right)
                if error < 1e-3 or step >= most:
                    break
        ours = problem.filter()(problem.maps).iterations
        return (
            f"ours stops after {ours}. The diagonal method has an error of {error:.1e} after {step}"
        )

    return {"count": count}
