"""The spectra of a weighted sky, and their mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _fields, spectra
from spinlens._arguments import RealArray
from spinlens.grids import Grid, native_grid

_NAMES = ("TT", "EE", "BB", "TE", "EB", "TB")
# The fields that so many maps hold.
_LETTERS = {1: "T", 2: "EB", 3: "TEB"}


def _flat_maps(name: str, maps: Any, grid: Grid) -> RealArray:
    return _fields.stokes_on(grid, name, maps)[1].astype(float, copy=False)


def _flat_weight(weight: Any, grid: Grid) -> RealArray:
    if getattr(weight, "dtype", None) == np.dtype(bool):
        weight = weight.astype(float)
    return _fields.maps_on(grid, "weight", weight, 0)[1]


def pseudo_cl(
    maps: ArrayLike,
    grid: Grid,
    weight: ArrayLike,
    lmax: int,
    other_maps: ArrayLike | None = None,
    *,
    threads: int = 0,
) -> dict[str, RealArray]:
    """The spectra of `weight` times `maps`, with no correction for the weight.

    Args:
        maps: T, Q and U, of shape (3, *grid.shape), or a lone T, or Q and U.
        grid: where the maps lie. It must be fine enough for `map2alm` to reach `lmax`. HEALPix maps
            are analysed with three iterations, as healpy and NaMaster analyse them.
        weight: a map, such as an apodized mask. Where it is zero, the maps may hold anything.
        lmax: where the spectra end.
        other_maps: a second sky, such as another split, to cross the first with. "TE" is then the
            T of `maps` times the E of `other_maps`, and so on.
        threads: 0 for the default.

    Returns:
        Those of "TT", "EE", "BB", "TE", "EB" and "TB" that the maps give, as raw C_l from l = 0.
    """
    native = native_grid(grid)
    first = _flat_maps("maps", maps, grid)
    second = None if other_maps is None else _flat_maps("other_maps", other_maps, grid)
    cl = np.empty((len(_NAMES), _arguments.band_limit(lmax) + 1))
    flat, count = _flat_weight(weight, grid), _arguments.thread_count(threads)
    _core.pseudo_cl(first, native, flat, cl, second, count)
    own, other = _LETTERS[len(first)], _LETTERS[len(first if second is None else second)]
    return {name: row for name, row in zip(_NAMES, cl) if name[0] in own and name[1] in other}


def expected_pseudo_cl(
    cl: Mapping[str, ArrayLike], grid: Grid, weight: ArrayLike, lmax: int, *, threads: int = 0
) -> dict[str, RealArray]:
    """The mean of `pseudo_cl`, for an isotropic sky that the grid resolves.

    Args:
        cl: the sky's raw spectra from l = 0, with its beam and pixel window. Any of "TT", "EE",
            "BB", "TE", "EB" and "TB" that are missing count as zero, and so do all past their end.
        grid: where the weight lies.
        weight: as in `pseudo_cl`.
        lmax: where the result ends.
        threads: 0 for the default.

    Returns:
        All six spectra, each of shape (lmax + 1,).
    """
    native = native_grid(grid)
    rows = spectra.spectrum_rows("cl", cl, "total", names=(*_NAMES, *spectra.NAMES[4:]))[0]
    expected = np.empty((len(_NAMES), _arguments.band_limit(lmax) + 1))
    flat, count = _flat_weight(weight, grid), _arguments.thread_count(threads)
    _core.expected_pseudo_cl(rows[: len(_NAMES)], native, flat, expected, count)
    return dict(zip(_NAMES, expected))
