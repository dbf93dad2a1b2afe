"""The optimal filter of masked, noisy maps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _fields
from spinlens._arguments import ComplexArray, RealArray
from spinlens.grids import Grid, native_grid
from spinlens.spectra import spectrum_rows

Progress = Callable[[float], object]


@dataclass(frozen=True)
class Filtered:
    """What a `Filter` returns. The fields are one row for T alone, and otherwise T, E and B.

    Attributes:
        filtered: Bᵀ Cov⁻¹ d, in μK⁻¹. A `QuadraticEstimator` takes it with `filtered=True`.
        wiener: the spectra times that, which is the most probable sky, in μK.
        iterations: the steps of conjugate gradients that it took.
    """

    filtered: ComplexArray
    wiener: ComplexArray
    iterations: int


def _beams(beam: Any) -> list[list[float]]:
    if beam is None:
        return [[], []]
    rows = _arguments.real_array("beam", beam, "")
    if rows.size == 0 or rows.shape[:-1] not in ((), (2,)) or rows.ndim == 0:
        raise ValueError(f"beam has the shape {rows.shape}, but must be b_l, or b_T and b_P")
    return [row.tolist() for row in np.broadcast_to(rows, (2, rows.shape[-1]))]


def _spectra(name: str, cl: Any) -> _core.Spectra:
    return _core.spectra(spectrum_rows(name, cl, "lensed_scalar", finite=False)[0])


def weights_on(grid: Grid, inverse_variance: Any) -> RealArray:
    weights = _arguments.bare("inverse_variance", inverse_variance, "uK**-2")
    return _fields.stokes_on(grid, "inverse_variance", weights)[1]


def filter_options(beam: Any, noise_cl: Any, lmin_b: Any, tolerance: Any) -> _core.FilterOptions:
    return _core.filter_options(
        _beams(beam),
        None if noise_cl is None else _spectra("noise_cl", noise_cl),
        _arguments.integer("lmin_b", lmin_b),
        _arguments.number("tolerance", tolerance),
    )


class Filter:
    """The inverse-variance and Wiener filters of maps with a mask, a beam and uneven noise.

    It picks its own method and precision. Making one takes as long as some tens of iterations, so
    use it for every sky that has the same noise. Threads may share one. T's monopole and dipole
    are marginalized.

    Args:
        cl: the sky's "TT", "EE" and "BB" as raw C_l in μK², such as the lensed spectra. If it has
            "TE", T and E are filtered jointly.
        grid: any grid that has weights.
        lmax: the band limit of the sky. It should reach as far as the maps hold signal.
        inverse_variance: of each pixel's white noise, in μK⁻², and zero where the sky is masked.
            It has the shape of the maps: T, or Q and U, or T, Q and U.
        beam: b_l, or b_T and b_P, with any pixel window.
        noise_cl: "TT", "EE" and "BB" of further isotropic noise, such as 1/f. It is not beamed.
        lmin_b: B below this multipole is marginalized.
        tolerance: from 1e-8 to 0.1. It bounds the relative error of `filtered` in each half octave
            of l.
        progress: gets the share of the work that is done, here and in each call.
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
        tolerance: float = 1e-3,
        progress: Progress | None = None,
        threads: int = 0,
    ) -> None:
        native = native_grid(grid)
        self._grid, self._lmax = grid, _arguments.band_limit(lmax)
        self._progress, self._threads = progress, _arguments.thread_count(threads)
        flat = weights_on(grid, inverse_variance)
        options = filter_options(beam, noise_cl, lmin_b, tolerance)
        self._native = _core.filter(
            _spectra("cl", cl), native, self._lmax, flat, options, progress, self._threads
        )

    def __call__(
        self, maps: ArrayLike, *, progress: Progress | None = None, threads: int = 0
    ) -> Filtered:
        """Filters maps in μK. What they hold where the weights are zero is ignored, NaN included.

        Raises RuntimeError if the solve does not reach the tolerance.
        """
        axes, flat = _fields.stokes_on(self._grid, "maps", _fields.unmasked(maps))
        rows = (3,) if len(flat) > 1 else axes
        filtered, wiener = (_arguments.empty_alms(rows, self._lmax) for _ in range(2))
        iterations = self._native.apply(
            flat,
            [_arguments.three_rows(alms) for alms in (filtered, wiener)],
            progress or self._progress,
            _arguments.thread_count(threads) or self._threads,
        )
        return Filtered(filtered, wiener, iterations)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Filter cannot be pickled. Send its spectra and its weights instead")
