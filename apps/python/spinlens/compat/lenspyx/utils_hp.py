"""Stands in for lenspyx.utils_hp: arithmetic on coefficients in healpy's order.

An `mmax` that is None or negative stands for lmax.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spinlens._arguments import RealArray
from spinlens.compat import _peers
from spinlens.compat.lenspyx import _alms, _draws

__all__ = ["Alm", "alm2cl", "alm_copy", "almxfl", "gauss_beam", "synalm", "synalms"]

__getattr__ = _peers.missing_from(__name__)

rng = np.random.default_rng()
"""The source of `synalm`, which takes no seed. A script may replace it."""


class Alm:
    """Sizes of arrays of coefficients, and positions in them."""

    @staticmethod
    def getsize(lmax: int, mmax: int | None) -> int:
        """The length of the array."""
        return _alms.size(lmax, _alms.highest_order(lmax, mmax))

    @staticmethod
    def getidx(lmax: int, l: Any, m: Any) -> Any:
        """The position of a mode, or of each in arrays of l and m."""
        return _alms.size(lmax, m - 1) + l - m

    @staticmethod
    def getlmax(s: int, mmax: int | None) -> int:
        """The lmax of an array of length `s`, or -1 if there is none."""
        return _alms.lmax_of(int(s), mmax)


def _up_to(name: str, values: ArrayLike, lmax: int) -> NDArray[Any]:
    if np.ndim(values) != 1 or np.size(values) <= lmax:
        raise ValueError(f"{name} has the shape {np.shape(values)}, but must reach l = {lmax}")
    return np.asarray(values)[: lmax + 1]


def almxfl(alm: NDArray[Any], fl: ArrayLike, mmax: int | None, inplace: bool) -> Any:
    """Multiplies each a_lm by fl[l]. It returns a new array, or None if `inplace`."""
    lmax, mmax = _alms.limits("alm", alm, mmax)
    factors = _up_to("fl", fl, lmax)
    product = alm if inplace else np.array(alm)
    for m in range(mmax + 1):
        product[_alms.size(lmax, m - 1) : _alms.size(lmax, m)] *= factors[m:]
    return None if inplace else product


def alm_copy(alm: NDArray[Any], mmaxin: int | None, lmaxout: int, mmaxout: int | None) -> Any:
    """A copy with other limits. Modes that `alm` lacks are zero."""
    lmax, mmax = _alms.limits("alm", alm, mmaxin)
    mmaxout = _alms.highest_order(lmaxout, mmaxout)
    copy = np.zeros(_alms.size(lmaxout, mmaxout), alm.dtype)
    for m in range(min(mmax, mmaxout) + 1):
        count = min(lmax, lmaxout) + 1 - m
        copy[_alms.size(lmaxout, m - 1) :][:count] = alm[_alms.size(lmax, m - 1) :][:count]
    return copy


def alm2cl(
    alm: NDArray[Any],
    blm: NDArray[Any] | None,
    lmax: int | None,
    mmax: int | None,
    lmaxout: int | None,
) -> NDArray[Any]:
    """The cross spectrum up to `lmaxout`, or the power of `alm` if `blm` is None."""
    own, mmax = _alms.limits("alm", alm, mmax)
    other = alm if blm is None else blm
    if lmax not in (None, own) or other.shape != alm.shape:
        raise ValueError(f"alm has lmax = {own}, and both blm and lmax = {lmax} must agree with it")
    products = alm.real * other.real
    products[own + 1 :] = 2 * (products + alm.imag * other.imag)[own + 1 :]
    l = np.arange(own + 1)
    cl = np.bincount(np.concatenate([l[m:] for m in range(mmax + 1)]), products) / (2 * l + 1)
    if lmaxout is not None and lmaxout > own:
        return np.pad(cl, (0, lmaxout - own))
    return cl[: None if lmaxout is None else lmaxout + 1].astype(products.dtype)


def gauss_beam(fwhm: float, lmax: int) -> RealArray:
    """The transfer function of a Gaussian beam whose width is `fwhm` radians."""
    l = np.arange(lmax + 1.0)
    return np.exp(-l * (l + 1) * fwhm**2 / (16 * np.log(2)))


def synalm(cl: ArrayLike, lmax: int, mmax: int | None, rlm_dtype: DTypeLike = np.float64) -> Any:
    """The coefficients of a Gaussian field with the spectrum `cl`."""
    power = _up_to("cl", cl, lmax)
    if not np.all(power >= 0):
        raise ValueError(f"cl is negative or NaN at l = {np.argmin(power >= 0)}")
    alm = np.empty(Alm.getsize(lmax, mmax), np.result_type(rlm_dtype, np.complex64))
    for part in (alm.real, alm.imag):
        part[:] = rng.standard_normal(alm.size, part.dtype)
    alm[: lmax + 1] = np.sqrt(2) * alm[: lmax + 1].real
    almxfl(alm, np.sqrt(power / 2), mmax, True)
    return alm


def synalms(
    cls: Mapping[str, ArrayLike],
    lmax: int,
    mmax: int | None,
    seed: Any = None,
    rlm_dtype: DTypeLike = np.float64,
) -> NDArray[Any]:
    """Correlated Gaussian fields, one a row, from spectra such as `synfast` takes."""
    return _draws.draw(cls, lmax, mmax, seed, rlm_dtype)[0]
