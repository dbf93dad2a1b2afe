"""The most probable lensing potential, and the forecast of what it leaves."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _diagnostics, _fields
from spinlens._arguments import ComplexArray, RealArray
from spinlens.estimators import ESTIMATORS
from spinlens.filtering import filter_options, weights_on
from spinlens.grids import Grid, native_grid
from spinlens.spectra import spectrum_rows, unlensed_rows


@dataclass(frozen=True)
class Step:
    """What `progress` gets after each step of an `IterativeEstimator`.

    Attributes:
        number: from 1 on. The first step is at the Wiener-filtered quadratic estimate.
        operations: the lensings and adjoints of one field so far.
        log_posterior: up to a constant.
        change: how far the last steps have moved φ, as a share of the residual lensing power. The
            search ends when it is below the tolerance. It is infinite until there are enough steps.
        kept: False for a step that lowered the posterior, and is taken back.
        phi: the potential of this step.
        unlensed: its T, E and B.
    """

    number: int
    operations: int
    log_posterior: float
    change: float
    kept: bool
    phi: ComplexArray = field(repr=False)
    unlensed: ComplexArray = field(repr=False)


@dataclass(frozen=True)
class IterativeEstimate:
    """What an `IterativeEstimator` returns.

    Attributes:
        phi: the maximum of the posterior, up to `lmax_phi`. It is Wiener filtered.
        unlensed: the most probable unlensed T, E and B, in μK and up to `lmax_unlensed`.
        steps: how many potentials were tried.
        operations: every lensing and adjoint of one field.
    """

    phi: ComplexArray
    unlensed: ComplexArray
    steps: int
    operations: int
    _b_template: ComplexArray | None = field(repr=False)

    @property
    def b_template(self) -> ComplexArray:
        """The B of the lensed `unlensed`, below `lmin_b`."""
        if self._b_template is None:
            raise ValueError(
                "there is no b_template with lmin_b=2, because all of the data's own B went into "
                "the estimate. Set lmin_b to where the template should end, such as 200"
            )
        return self._b_template


class IterativeEstimator:
    """The maximum of the posterior of φ, for maps with a mask, a beam and uneven noise.

    Making one finds its mean field, which takes several times as long as an estimate. So use it for
    every sky that has the same noise. Threads may share one.

    Args:
        cl: the unlensed "EE" and "PP", and any "BB", as raw C_l. With T it also needs "TT" and
            "TE". The lensing B modes from multipoles past the two band limits count as noise.
        grid: any grid that has weights.
        lmax: the band limit of the maps.
        inverse_variance: as for a `Filter`, of Q and U, or of T, Q and U.
        beam: b_l, or b_T and b_P, with any pixel window. Where it is zero, the data are not used.
        noise_cl: "TT", "EE" and "BB" of further isotropic noise, such as 1/f. It is not beamed.
        lmin_b: B below this multipole is marginalized, and is what the template holds.
        lmax_unlensed: the band limit of the unlensed sky. By default, `lmax` plus an eighth.
        lmax_phi: that of φ, with the same default.
        tolerance: from 1e-5 to 0.1. It stops when further steps would change the residual lensing
            power by less than this share.
        mean_field_draws: the simulations that give the mean field. An even full sky needs none.
        seed: of those simulations.
        progress: gets a `Step` after each step of each call.
        threads: 0 for the default.
    """

    def __init__(
        self,
        cl: Mapping[str, ArrayLike],
        grid: Grid,
        lmax: int,
        inverse_variance: ArrayLike,
        *,
        beam: ArrayLike | None = None,
        noise_cl: Mapping[str, ArrayLike] | None = None,
        lmin_b: int = 2,
        lmax_unlensed: int | None = None,
        lmax_phi: int | None = None,
        tolerance: float = 1e-2,
        mean_field_draws: int = 12,
        seed: int = 0,
        progress: Callable[[Step], object] | None = None,
        threads: int = 0,
    ) -> None:
        self._grid, self._progress = grid, progress
        self._threads = _arguments.thread_count(threads)
        self._native = _core.iterative_estimator(
            _core.spectra(unlensed_rows(cl)),
            native_grid(grid),
            weights_on(grid, inverse_variance),
            filter_options(beam, noise_cl, lmin_b, tolerance),
            [
                _arguments.band_limit(lmax),
                _arguments.optional_integer("lmax_unlensed", lmax_unlensed),
                _arguments.optional_integer("lmax_phi", lmax_phi),
            ],
            (
                _arguments.integer("mean_field_draws", mean_field_draws),
                _arguments.integer("seed", seed, 0, 2**64 - 1),
            ),
            self._threads,
        )

    def __call__(
        self,
        maps: ArrayLike,
        *,
        progress: Callable[[Step], object] | None = None,
        threads: int = 0,
    ) -> IterativeEstimate:
        """Estimates from maps in μK. What they hold where the weights are zero is ignored.

        Raises RuntimeError if the search does not converge.
        """
        _, flat = _fields.stokes_on(self._grid, "maps", _fields.unmasked(maps))
        report = progress or self._progress
        return IterativeEstimate(
            *self._native.estimate(
                flat,
                None if report is None else lambda *step: report(Step(*step)),
                _arguments.thread_count(threads) or self._threads,
            )
        )

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(
            "an IterativeEstimator cannot be pickled. Send its spectra and its weights instead"
        )


def forecast(
    cl: Mapping[str, ArrayLike],
    noise_cl: Mapping[str, ArrayLike],
    lmin: int,
    lmax: int,
    *,
    estimator: str = "p",
    lmin_b: int = 2,
    iterations: int | None = None,
    threads: int = 0,
) -> dict[str, RealArray]:
    """What a reconstruction of the full sky is expected to reach, by iterating N0.

    Args:
        cl: the unlensed spectra, with "PP".
        noise_cl: "EE" and "BB", and "TT" if the estimator uses T, divided by the squared beam.
            Infinity leaves a multipole out.
        lmin: the first multipole of the data that is used.
        lmax: the last.
        estimator: one of those of `QuadraticEstimator`.
        lmin_b: B below this multipole is left out.
        iterations: 0 for the quadratic estimator. None iterates until it converges.
        threads: 0 for the default.

    Returns:
        From l = 0 to `lmax`: "N0" of φ, which is zero where there is no response, the "PP" that is
        left, and the "BB" of lensing that a template leaves.
    """
    unlensed, lmax = _core.spectra(unlensed_rows(cl)), _arguments.band_limit(lmax)
    _diagnostics.tell(*_core.check_unlensed(unlensed, "cl"))
    used = ESTIMATORS[_arguments.choice("estimator", estimator, ESTIMATORS)]
    noise, given = spectrum_rows("noise_cl", noise_cl, "total", finite=False)
    for name in sorted({2 * letter for letter in used + "E"} - given):
        raise ValueError(f"noise_cl has no {name!r}, which this forecast needs")
    spectra = _core.forecast(
        (unlensed, _core.spectra(noise)),
        list(ESTIMATORS).index(estimator),
        (_arguments.integer("lmin", lmin), lmax, _arguments.integer("lmin_b", lmin_b)),
        _arguments.optional_integer("iterations", iterations),
        _arguments.thread_count(threads),
    )
    return {name: np.array(row[: lmax + 1]) for name, row in zip(("N0", "PP", "BB"), spectra)}
