"""Iterative delensing of a full sky and of a deep patch, and the usual recipe written on lenspyx.

The recipe is that of delensalot: conjugate gradients with the diagonal preconditioner, continued
from the last unlensed solution until the residual is 1e-5 of the right-hand side, and L-BFGS with
steps of length 0.5. It is given every advantage that needs no new method. On the full sky it works
on coefficients alone, and on the patch it transforms and lenses only the rings that matter.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import spinlens
from filter_jobs import ARCMIN, Survey, depth_map, dot, observed_rings, timed_iterations
from measuring import Steps

LMIN_B = 200
RECIPE_STEPS = 15
TIMED_ITERATIONS = 10

FULL = Survey(2048, 1024, 1, (1, 1), is_patch=False)
PATCH = replace(FULL, is_patch=True)
PUBLISHED = Survey(4000, 2048, 1, (np.sqrt(2), np.sqrt(2)), is_patch=False)


def _single(alms: np.ndarray) -> np.ndarray:
    return np.atleast_2d(alms).astype(np.complex64)


class Sky:
    """The lensed and noisy Q and U of a survey, or of its scale model."""

    def __init__(self, survey: Survey, factor: int = 1) -> None:
        self.survey, self.factor = survey, factor
        self.lmax, self.grid = survey.lmax // factor, spinlens.Healpix(survey.nside // factor)
        self.lmin_b, self.end = max(LMIN_B // factor, 3), self.lmax + self.lmax // 8
        l = np.arange(self.end + 1)
        planck = spinlens.read_spectra("planck2018")
        self.cl = {
            k: planck[k][factor * l] * factor**p * (l > 1) for k, p in (("EE", 2), ("PP", 6))
        }
        self.beam = survey.beam(factor, l)
        self.noise = (survey.noise_uk_arcmin[0] * factor * ARCMIN) ** 2
        self.ell = np.triu_indices(self.end + 1)[1].astype(np.int32)

        rng = np.random.default_rng(1)
        e, self.phi = (self._draw(self.cl[name], rng) for name in ("EE", "PP"))
        lensed = spinlens.lens_alm([None, e, None], self.phi, self.lmax, epsilon=1e-6)[1:]
        degrees = self.ell[self.ell <= self.lmax]
        self.true_b = lensed[1, degrees < self.lmin_b]
        self.maps = spinlens.alm2map(lensed * self.beam[degrees], self.grid, spin=2, epsilon=1e-7)
        depth = depth_map(self.grid, factor) if survey.is_patch else np.ones(self.grid.shape)
        self.weights = np.outer([1, 1], depth * 4 * np.pi / depth.size / self.noise)
        for row, weight in zip(self.maps, self.weights):
            row[depth > 0] += rng.normal(size=np.count_nonzero(depth)) / np.sqrt(weight[depth > 0])

    def _draw(self, cl: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        units = rng.normal(size=2 * self.ell.size).view(complex)
        units[: self.end + 1] = np.sqrt(2) * units[: self.end + 1].real
        return units * np.sqrt(cl / 2)[self.ell]

    def estimator(self, **options: Any) -> "spinlens.IterativeEstimator":
        return spinlens.IterativeEstimator(
            self.cl,
            self.grid,
            self.lmax,
            self.weights,
            beam=self.beam,
            lmin_b=self.lmin_b,
            **options,
        )

    @cached_property
    def _seen(self) -> tuple[spinlens.Healpix, np.ndarray | int]:
        nside = min(256 // self.factor, self.grid.nside)
        grid = spinlens.Healpix(nside)
        return grid, depth_map(grid, self.factor, holes=False) > 0 if self.survey.is_patch else 1

    def bb_left(self, template: np.ndarray) -> float:
        """The share of the lensing BB below `lmin_b` that a template leaves in the footprint."""
        grid, seen = self._seen
        left, whole = (
            spinlens.alm2map(b, grid) * seen for b in (self.true_b - template, self.true_b)
        )
        return float(np.sum(left**2) / np.sum(whole**2))

    def bb_left_by(self, e: np.ndarray, phi: np.ndarray) -> float:
        lensed = spinlens.lens_alm([None, e, None], phi, self.lmin_b - 1, precision="float32")
        return self.bb_left(lensed[2])


@dataclass
class Course:
    """After each step: the seconds so far, the operations, and the BB that is left."""

    sky: Sky

    def __post_init__(self) -> None:
        self.steps: list[tuple[float, int, float]] = []
        self.start = time.perf_counter()

    def note(self, operations: int, e: np.ndarray, phi: np.ndarray) -> None:
        now = time.perf_counter()
        self.steps.append((now - self.start, operations, self.sky.bb_left_by(e, phi)))
        self.start += time.perf_counter() - now

    def within(self, converged: float) -> int:
        """The step from which on the BB stays within 1% of that."""
        outside = [i for i, (*_, bb) in enumerate(self.steps) if abs(bb / converged - 1) > 0.01]
        return min(max(outside, default=-1) + 1, len(self.steps) - 1)

    def report(self, converged: float) -> str:
        step = self.within(converged)
        return (
            f"within 1% of {converged:.4f} after {step + 1} steps, {self.steps[step][1]} "
            f"operations and {self.steps[step][0]:.1f} s. It ends at {self.steps[-1][2]:.4f} "
            f"after {len(self.steps)} steps, {self.steps[-1][1]} operations and "
            f"{self.steps[-1][0]:.1f} s"
        )


def delens(survey: Survey, factor: int) -> Steps:
    sky, kept = Sky(survey, factor), {}

    def set_up() -> None:
        kept["estimator"] = sky.estimator(mean_field_draws=0)

    def with_mean_field() -> None:
        kept["estimator"] = sky.estimator()

    def solve() -> str:
        result = kept["estimator"](sky.maps)
        left = sky.bb_left(result.b_template)
        return f"{left:.4f} is left after {result.steps} steps and {result.operations} operations"

    more: Steps = {"set-up with the mean field": with_mean_field} if survey.is_patch else {}
    return {"set-up": set_up} | more | {"solve": solve}


def converge(survey: Survey, factor: int) -> Steps:
    """Like the recipe, it has no mean field. Its text leaves out the time of judging the steps."""
    sky = Sky(survey, factor)

    def solve() -> str:
        estimator = sky.estimator(mean_field_draws=0)
        course = Course(sky)
        estimator(sky.maps, progress=lambda s: course.note(s.operations, s.unlensed[1], s.phi))
        del estimator
        tighter = sky.estimator(tolerance=1e-3, mean_field_draws=0)(sky.maps)
        return course.report(sky.bb_left(tighter.b_template))

    return {"a solve, and a tighter one": solve}


class Recipe:
    """`iterations` counts the steps of conjugate gradients, and `operations` the lensings."""

    def __init__(self, sky: Sky) -> None:
        import ducc0
        from lenspyx.remapping import deflection, utils_geom

        self.sky, self.sht, self.deflection = sky, ducc0.sht, deflection
        self.iterations = self.operations = 0
        self.rings, pixels = observed_rings(sky.grid, sky.weights[0])
        self.weights = sky.weights[:, pixels]
        self.geometry = utils_geom.Geom.get_thingauss_geometry(sky.end + sky.end // 8, 2)
        if sky.survey.is_patch:
            margin, theta = 64 / sky.lmax, self.rings["theta"]
            self.geometry = self.geometry.restrict(
                theta.min() - margin, theta.max() + margin, False, update_ringstart=True
            )
        self.low = sky.ell <= sky.lmax
        degrees = sky.ell[self.low]
        self.beam = sky.beam[degrees] * np.array([degrees > 1, degrees >= sky.lmin_b])
        self.data = self._transposed(self.weights * sky.maps[:, pixels])
        if not sky.survey.is_patch:  # Two more rounds give the maps' own coefficients.
            for _ in range(2):
                self.data += self._transposed(self.weights * sky.maps) - self._through_pixels(
                    self.data * sky.noise / np.where(self.beam > 0, self.beam, 1) ** 2
                )
        depth = self.weights[0][self.weights[0] > 0].mean() * sky.weights.shape[1] / (4 * np.pi)
        self.inverse = (sky.ell > 1) / sky.cl["EE"].clip(1e-300)[sky.ell]
        self.diagonal = (sky.ell > 1) / (self.inverse + depth * sky.beam[sky.ell] ** 2)
        # The first inverse Hessian has the response of a sky that is delensed altogether.
        noise, l = 1 / (depth * sky.beam**2), np.arange(sky.end + 1)
        total = {"EE": sky.cl["EE"] + noise, "BB": np.where(l < sky.lmin_b, np.inf, noise)}
        n0 = spinlens.QuadraticEstimator(
            {"EE": sky.cl["EE"]}, total, 2, sky.lmax, estimator="p", lmax_phi=sky.end
        ).n0[0]
        self.variance = (sky.cl["PP"] * n0 / (sky.cl["PP"] + n0).clip(1e-300))[sky.ell]

    def _transposed(self, maps: np.ndarray) -> np.ndarray:
        options = self.rings | {"spin": 2, "lmax": self.sky.lmax, "nthreads": 0}
        return self.beam * self.sht.adjoint_synthesis(map=maps, **options)

    def _through_pixels(self, lensed: np.ndarray) -> np.ndarray:
        options = self.rings | {"spin": 2, "lmax": self.sky.lmax, "nthreads": 0}
        maps = self.sht.synthesis(alm=self.beam * lensed, **options)
        return self._transposed(self.weights * maps)

    def _weighted(self, lensed: np.ndarray) -> np.ndarray:
        if self.sky.survey.is_patch:
            return self._through_pixels(lensed)
        return self.beam**2 / self.sky.noise * lensed

    def lens_by(self, phi: np.ndarray) -> Any:
        root = np.sqrt(self.sky.ell * (self.sky.ell + 1.0))
        return self.deflection(self.geometry, root * phi, self.sky.end, numthreads=0, epsilon=1e-5)

    def _lensed(self, lens: Any, e: np.ndarray) -> np.ndarray:
        self.operations += 1
        sky = self.sky
        return lens.lensgclm(_single(e), sky.end, 2, sky.lmax, sky.lmax)

    def _adjoint(self, lens: Any, alms: np.ndarray) -> np.ndarray:
        self.operations += 1
        sky = self.sky
        options = {"backwards": True, "out_sht_mode": "GRAD_ONLY"}
        return lens.lensgclm(_single(alms), sky.lmax, 2, sky.end, sky.end, **options).reshape(-1)

    def wiener(self, lens: Any, e: np.ndarray) -> Iterator[np.ndarray]:
        """Improves `e` in place, and yields it after each step."""

        def normal(x: np.ndarray) -> np.ndarray:
            return self.inverse * x + self._adjoint(lens, self._weighted(self._lensed(lens, x)))

        given = self._adjoint(lens, self.data)
        residual, direction, size = given - normal(e), 0 * e, 1.0
        while dot(residual, residual) > 1e-10 * dot(given, given):
            preconditioned = self.diagonal * residual
            size, before = dot(residual, preconditioned), size
            direction = preconditioned + size / before * direction
            image = normal(direction)
            step = size / dot(direction, image)
            e += step * direction
            residual -= step * image
            self.iterations += 1
            yield e

    def gradient(self, lens: Any, e: np.ndarray) -> np.ndarray:
        sky, l = self.sky, self.sky.ell * (self.sky.ell > 1) + 2.0 * (self.sky.ell < 2)
        left = self.data - self._weighted(self._lensed(lens, e))
        r, up, down = (
            rows[0] + 1j * rows[1]
            for rows in (
                self.geometry.synthesis(left, 2, sky.lmax, sky.lmax, 0),
                lens.gclm2lenmap(_single(np.sqrt((l - 2) * (l + 3)) * e), sky.end, 3, False),
                lens.gclm2lenmap(_single(np.sqrt((l + 2) * (l - 1)) * e), sky.end, 1, False),
            )
        )
        self.operations += 2
        v = (r * down.conj() - r.conj() * up) / 2
        alms = self.geometry.adjoint_synthesis(np.array([v.real, v.imag]), 1, sky.end, sky.end, 0)
        return np.sqrt(sky.ell * (sky.ell + 1.0)) * alms[0]

    def maximize(self, phi: np.ndarray, report: Callable[[np.ndarray, np.ndarray], None]) -> None:
        """Starts from the Wiener-filtered quadratic estimate. It has no mean field."""
        prior = (self.sky.ell > 1) / self.sky.cl["PP"].clip(1e-300)[self.sky.ell]
        e, old = 0 * phi, None
        pairs: list[tuple[np.ndarray, np.ndarray]] = []
        for _ in range(RECIPE_STEPS):
            lens = self.lens_by(phi)
            for _ in self.wiener(lens, e):
                pass
            report(e, phi)
            step = gradient = prior * phi - self.gradient(lens, e)
            if old is not None and dot(phi - old[0], gradient - old[1]) > 0:
                pairs.append((phi - old[0], gradient - old[1]))
            old, shares = (phi, gradient), []
            for move, change in reversed(pairs):
                shares.append(dot(move, step) / dot(move, change))
                step = step - shares[-1] * change
            step = self.variance * step
            for (move, change), share in zip(pairs, reversed(shares)):
                step = step + (share - dot(change, step) / dot(move, change)) * move
            phi = phi - 0.5 * step


def _quadratic_estimate(sky: Sky) -> np.ndarray:
    """The recipe is given its start for free."""

    class First(Exception):
        pass

    def stop(step: Any) -> None:
        raise First(step.phi)

    try:
        sky.estimator(mean_field_draws=0)(sky.maps, progress=stop)
    except First as first:
        return first.args[0]
    raise AssertionError


def recipe(survey: Survey, factor: int) -> Steps:
    sky = Sky(survey, factor)
    start, plain = _quadratic_estimate(sky), Recipe(sky)

    def solve() -> str:
        course, counts = Course(sky), []

        def note(e: np.ndarray, phi: np.ndarray) -> None:
            course.note(plain.operations, e, phi)
            counts.append(plain.iterations)

        plain.maximize(start, note)
        converged = course.steps[-1][2]  # It may be further from the maximum than that.
        return f"{course.report(converged)}. {counts[course.within(converged)]} iterations to 1%"

    return {"solve": solve}


def recipe_iterations(survey: Survey, factor: int) -> Steps:
    sky = Sky(survey, factor)
    plain = Recipe(sky)
    return timed_iterations(plain.wiener(plain.lens_by(sky.phi), 0 * sky.phi), TIMED_ITERATIONS)
