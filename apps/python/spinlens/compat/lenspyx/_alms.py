"""Between lenspyx's coefficients, which may end at an mmax or be single precision, and ours."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray
from spinlens.compat import _peers

SINGLE_ABOVE = 1e-6  # The epsilon above which lenspyx's lensed maps are single precision.


def highest_order(lmax: int, mmax: Any) -> int:
    """None or a negative number stands for lmax."""
    order = -1 if mmax is None else _arguments.integer("mmax", mmax)
    return lmax if order < 0 else min(order, lmax)


def size(lmax: int, mmax: int) -> int:
    return (mmax + 1) * (2 * lmax + 2 - mmax) // 2


def lmax_of(count: int, mmax: Any) -> int:
    """-1 if no lmax has so many coefficients."""
    if mmax is None or mmax < 0:
        lmax = order = (math.isqrt(8 * count + 1) - 3) // 2
    else:
        order = int(mmax)
        lmax = (count + order * (order + 1) // 2) // (order + 1) - 1
    return lmax if lmax >= order and size(lmax, order) == count else -1


def limits(name: str, alm: Any, mmax: Any) -> tuple[int, int]:
    """The lmax and mmax of one row."""
    if np.ndim(alm) != 1:
        raise ValueError(f"{name} has the shape {np.shape(alm)}, but must have one axis")
    lmax = lmax_of(len(alm), mmax)
    if lmax < 0:
        raise ValueError(f"{name} has {len(alm)} coefficients, which fits no lmax at mmax = {mmax}")
    return lmax, highest_order(lmax, mmax)


def is_single(values: Any) -> bool:
    first = values[0] if isinstance(values, list | tuple) and values else values
    return getattr(first, "dtype", None) in (np.float32, np.complex64)


def in_precision(values: NDArray[Any], single: bool) -> NDArray[Any]:
    if not single:
        return values
    return values.astype(np.complex64 if np.iscomplexobj(values) else np.float32)


def interleaved(pair: NDArray[Any], single: bool) -> NDArray[Any]:
    """The two maps of a field with spin, laid out so that `.T.view` gives complex numbers."""
    result = np.empty(pair.shape, np.float32 if single else np.float64, order="F")
    result[0], result[1] = pair  # This takes under half the time of np.asfortranarray.
    return result


def one_row(name: str, alm: Any) -> ComplexArray:
    """lenspyx takes the shape (1, n) too."""
    row = _arguments.complex_array(name, alm)
    return row[0] if row.ndim == 2 and len(row) == 1 else row


def padded(name: str, alm: Any, mmax: Any) -> ComplexArray:
    """Orders come one after another, so the missing ones are zeros at the end."""
    row = one_row(name, alm)
    lmax, order = limits(name, row, mmax)
    return row if order == lmax else np.pad(row, (0, size(lmax, lmax) - row.size))


def field(name: str, gclm: Any, mmax: Any, spin: int) -> list[ComplexArray | None]:
    """The rows of a field of this spin. A missing curl is zero."""
    rows = _arguments.rows(name, gclm) or [gclm]
    if _arguments.integer("spin", spin, 0) and len(rows) == 1:
        rows.append(None)
    return [None if row is None else padded(name, row, mmax) for row in rows]


def potential(name: str, dlm: Any, mmax: Any, threads: int, is_curl: bool = False) -> Any:
    """φ or Ω from √(l (l + 1)) times it. None stays None."""
    if dlm is None:
        return None
    row = padded(name, dlm, mmax)
    l = np.arange(1.0, _core.alm_lmax(row.size) + 1)
    result = _core.empty_complex(row.shape)
    _core.filter_alm(row, np.append(0, 1 / np.sqrt(l * (l + 1))), result, name, threads)
    return _arguments.potential(name, result, "curl" if is_curl else "deflection")


def is_gradient_only(name: str, mode: str, spin: int) -> bool:
    if mode not in ("STANDARD", "GRAD_ONLY"):
        raise NotImplementedError(_peers.refusal(f"{name}={mode!r}"))
    if mode == "GRAD_ONLY" and spin == 0:
        raise ValueError(f"{name} is 'GRAD_ONLY', which needs a spin above 0")
    return mode == "GRAD_ONLY"


def result(
    alms: NDArray[Any], mmax: Any, gradient_only: bool, single: bool, out: Any, out_name: str
) -> NDArray[Any]:
    """Our rows as lenspyx would give them, in `out` if there is one."""
    lmax = _core.alm_lmax(alms.shape[-1])
    kept = alms[: 1 if gradient_only else None, : size(lmax, highest_order(lmax, mmax))]
    if out is None:
        return np.ascontiguousarray(in_precision(kept, single))
    rows = np.atleast_2d(out)
    if not isinstance(out, np.ndarray) or not np.iscomplexobj(out):
        raise TypeError(f"{out_name} must be an array of complex numbers")
    if rows.ndim != 2 or len(rows) != len(kept) or rows.shape[1] < kept.shape[1]:
        raise ValueError(f"{out_name} has the shape {out.shape}, but the result has {kept.shape}")
    rows[:, : kept.shape[1]] = kept
    return rows
