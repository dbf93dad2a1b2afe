"""Gaussian coefficients from a dict of spectra. A seed gives the same sky as in lenspyx."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from spinlens import _arguments
from spinlens._arguments import RealArray
from spinlens.compat.lenspyx import _alms
from spinlens.spectra import refuse_camb_powers

_FIELDS = "tebpo"
_GRADIENT_OF = {"b": "e", "o": "p"}


def _spectra(cls: Mapping[str, ArrayLike]) -> dict[str, RealArray]:
    """A field whose power is zero is left out, and so are its cross spectra."""
    refuse_camb_powers("cls", cls)
    spectra: dict[str, RealArray] = {}
    for key, values in cls.items():
        if len(key) != 2 or not set(key.lower()) <= set(_FIELDS):
            raise ValueError(f"cls has the key {key!r}, but a key is two of the letters {_FIELDS}")
        name = "".join(sorted(key.lower(), key=_FIELDS.index))
        cl = _arguments.real_array(f"cls[{key!r}]", values)
        if cl.ndim != 1 or not np.isfinite(cl).all():
            raise ValueError(f"cls[{key!r}] must be one row of finite numbers")
        if not np.array_equal(spectra.setdefault(name, cl), cl):
            raise ValueError(f"cls holds {name} twice, with different values")
    if not spectra:
        raise ValueError("cls holds no spectrum")
    empty = {name[0] for name, cl in spectra.items() if name[0] == name[1] and not cl.any()}
    spectra = {name: cl for name, cl in spectra.items() if cl.any() and empty.isdisjoint(name)}
    for name in spectra:
        if lacking := [2 * field for field in name if 2 * field not in spectra]:
            raise ValueError(f"cls holds {name}, but no {lacking[0]}")
    return spectra


def _symmetric_root(matrices: RealArray) -> RealArray:
    values, vectors = np.linalg.eigh(matrices)
    return np.einsum("lik,lk,ljk->lij", vectors, np.sqrt(values.clip(0)), vectors)


def _root(covariance: RealArray) -> RealArray:
    """At each l, a matrix that gives the covariance when it is multiplied by its transpose."""

    def is_off(root: RealArray, power: RealArray, tolerance: float) -> Any:
        error = abs(root @ root.transpose(0, 2, 1) - covariance)
        return (error > tolerance * np.sqrt(power[:, :, None] * power[:, None])).any(axis=(1, 2))

    power = np.einsum("lii->li", covariance).clip(0)
    # φ can have 1e-17 of T's power. An uncorrelated field among the others spoils its eigenvalue.
    is_diagonal = np.eye(power.shape[1], dtype=bool)
    root = np.sqrt(power)[:, None] * is_diagonal
    linked = np.flatnonzero((covariance.any(axis=0) & ~is_diagonal).any(axis=0))
    root[:, linked[:, None], linked] = _symmetric_root(covariance[:, linked[:, None], linked])
    # Should a faint field still drown in rounding, the correlations have no such range.
    drowned = is_off(root, power, 1e-4)
    rms = np.sqrt(power[drowned])[:, :, None]
    scale = rms * rms.transpose(0, 2, 1)
    root[drowned] = rms * _symmetric_root(covariance[drowned] / np.where(scale, scale, np.inf))
    # Boltzmann codes leave slightly impossible values where the power is far below its peak.
    l_squared = np.arange(1.0, len(power) + 1)[:, None] ** 2
    floor = 1e-3 * (l_squared * power).max(axis=0) / l_squared
    if (impossible := is_off(root, np.maximum(power, floor), 1e-3)).any():
        raise ValueError(
            f"cls is no covariance at l = {impossible.argmax()}: a power is negative, or a cross "
            "spectrum is too large"
        )
    return root


def draw(
    cls: Mapping[str, ArrayLike], lmax: int | None, mmax: int | None, seed: Any, dtype: DTypeLike
) -> tuple[NDArray[Any], str, int]:
    """Rows of coefficients, their letters, and their mmax. They end where the spectra do.

    A field without power has no row, unless it is the gradient of a curl that has one.
    """
    spectra = _spectra(cls)
    longest = max(np.size(cl) for cl in (spectra or cls).values()) - 1
    lmax = longest if lmax is None else min(_arguments.band_limit(lmax), longest)
    mmax = _alms.highest_order(lmax, mmax)
    drawn = [field for field in _FIELDS if 2 * field in spectra]
    covariance = np.zeros((lmax + 1, len(drawn), len(drawn)))
    for name, cl in spectra.items():
        if len(cl) <= lmax:
            raise ValueError(f"cls[{name!r}] ends at l = {len(cl) - 1}, but lmax is {lmax}")
        i, j = map(drawn.index, name)
        covariance[:, i, j] = covariance[:, j, i] = cl[: lmax + 1]
    root = np.sqrt(0.5) * _root(covariance).transpose(1, 2, 0).copy()

    generator = np.random.default_rng(seed)
    white = np.empty((len(drawn), _alms.size(lmax, mmax)), np.result_type(dtype, np.complex64))
    for row in (*white.imag, *white.real):
        row[:] = generator.standard_normal(row.size, row.dtype)
    white[:, : lmax + 1] = np.sqrt(2) * white[:, : lmax + 1].real

    held = {*drawn, *(_GRADIENT_OF.get(field) for field in drawn)}
    letters = "".join(field for field in _FIELDS if field in held)
    alms = np.zeros((len(letters), white.shape[1]), white.dtype)
    rows = [letters.index(field) for field in drawn]
    for m in range(mmax + 1):
        own = slice(_alms.size(lmax, m - 1), _alms.size(lmax, m))
        alms[rows, own] = (root[:, :, m:] * white[:, own]).sum(axis=1)
    return alms, letters, mmax
