"""Stands in for spinsfast: `from spinlens.compat import spinsfast`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _arguments
from spinlens._arguments import ComplexArray
from spinlens.compat import _peers
from spinlens.grids import Equiangular
from spinlens.transforms import analysis, synthesis

__all__ = ["N_lm", "lm_ind", "map2salm", "salm2map"]

__getattr__ = _peers.missing_from(__name__)


def N_lm(lmax: int) -> int:
    """The number of coefficients up to lmax."""
    return (lmax + 1) ** 2


def lm_ind(l: int, m: int, lmax: int) -> int:
    """The index of a coefficient."""
    if not abs(m) <= l <= lmax:
        raise ValueError(f"there is no mode l = {l}, m = {m} up to lmax = {lmax}")
    return l * l + l + m


def _spins(s: ArrayLike, fields: tuple[int, ...]) -> NDArray[Any]:
    try:
        return np.broadcast_to(s, fields or (1,)).ravel()
    except ValueError:
        raise ValueError(f"s has the shape {np.shape(s)}, but the fields have {fields}") from None


def salm2map(salm: ArrayLike, s: ArrayLike, lmax: int, Ntheta: int, Nphi: int) -> ComplexArray:
    """Sums coefficients of shape (..., (lmax + 1)²) into maps of shape (..., Ntheta, Nphi).

    `s` is one spin, or an array of shape (...). Coefficients beyond `lmax` are left out.
    """
    alms = _arguments.complex_array("salm", salm)
    size = N_lm(_arguments.band_limit(lmax))
    if alms.ndim == 0 or alms.shape[-1] < size:
        raise ValueError(f"salm has the shape {alms.shape}, but lmax = {lmax} needs (..., {size})")
    fields = alms.shape[:-1]
    grid = Equiangular(Ntheta, Nphi)
    maps = synthesis(alms[..., :size].reshape(-1, size), _spins(s, fields), grid)
    return maps.reshape(*fields, *grid.shape)


def map2salm(map: ArrayLike, s: ArrayLike, lmax: int) -> ComplexArray:
    """Analyses maps of shape (..., Ntheta, Nphi) into coefficients of shape (..., (lmax + 1)²).

    A grid with fewer than lmax + 2 rings or 2 lmax + 1 columns raises ValueError.
    """
    maps = _arguments.complex_array("map", map)
    if maps.ndim < 2 or 0 in maps.shape[-2:]:
        raise ValueError(f"map has the shape {maps.shape}, but must be (..., Ntheta, Nphi)")
    fields = maps.shape[:-2]
    alms = analysis(maps.reshape(-1, *maps.shape[-2:]), _spins(s, fields), lmax)
    return alms.reshape(*fields, N_lm(lmax))
