"""Turns what callers pass into what the extension takes, copying only where it must."""

import numbers
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _core, _diagnostics, _gpu

RealArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Precision: TypeAlias = Literal["float64", "float32"]
Device: TypeAlias = Literal["cpu", "gpu"]
TebLike: TypeAlias = ArrayLike | Sequence[ArrayLike | None]

_INT_MAX = 2**31 - 1


@dataclass(frozen=True)
class Form:
    """Which arrays a call reads as they are: those of floats, and those on the GPU."""

    single: bool = False
    on_gpu: bool = False

    @property
    def on_host(self) -> "Form":
        return Form(self.single)


PLAIN = Form()


def form_of(precision: Any, device: Any) -> Form:
    return Form(precision == "float32", device_named(device) == _core.Device.gpu)


def device_named(device: Any) -> _core.Device:
    """Raises RuntimeError for a GPU that is not there."""
    if choice("device", device, _core.Device.__members__) == "gpu":
        _core.gpu_name()
    return _core.Device[device]


def _scalar(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def integer(name: str, value: Any, least: int = -_INT_MAX, most: int = _INT_MAX) -> int:
    if type(value) is int and least <= value <= most:  # Abstract types are slow to test.
        return value
    if isinstance(value, bool) or not isinstance(_scalar(value), numbers.Integral):
        raise TypeError(f"{name} is {value!r}, but must be an integer")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} is {value}, but must lie in [{least}, {most}]")
    return int(value)


def optional_integer(name: str, value: Any, *limits: int) -> int | None:
    return None if value is None else integer(name, value, *limits)


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(_scalar(value), numbers.Real):
        raise TypeError(f"{name} is {value!r}, but must be a number")
    return float(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {value!r}, but must be one of {', '.join(map(repr, choices))}")
    return value


def accuracy(precision: Any, epsilon: Any, default: float) -> tuple[_core.Precision, float]:
    """The precision and the epsilon of an operator. `default` is its epsilon in float64."""
    chosen = _core.Precision[choice("precision", precision, _core.Precision.__members__)]
    if epsilon is None:
        return chosen, _core.single_epsilon if precision == "float32" else default
    return chosen, number("epsilon", epsilon)


def band_limit(lmax: Any) -> int:
    return integer("lmax", lmax, 0, _core.max_band_limit)


def thread_count(threads: Any) -> int:
    return integer("threads", threads)


def path(name: str, value: Any) -> bytes:
    if not isinstance(value, str | bytes | os.PathLike):
        raise TypeError(f"{name} is of type {type(value).__name__}, but must be a path")
    encoded = os.fsencode(value)
    if not encoded or b"\0" in encoded:
        raise ValueError(f"{name} is {value!r}, which is not a path")
    return encoded


def _is_list_of_arrays(values: Any) -> bool:
    return isinstance(values, list | tuple) and len(values) > 0 and not np.isscalar(values[0])


def is_mapping(value: Any) -> bool:
    """True for all that `dict` takes as a mapping, which includes data frames and tables."""
    return hasattr(value, "keys") and hasattr(value, "__getitem__")


def _in_unit(name: str, values: Any, unit: str | None) -> Any:
    own = getattr(values, "unit", getattr(values, "units", None))
    if own is None:
        return values
    quantity = getattr(values, "quantity", values)  # An astropy table's column has one.
    convert = getattr(quantity, "to_value", getattr(quantity, "m_as", None))  # astropy, or pint.
    if str(own) in ("", "dimensionless"):
        return values
    if unit is None:
        # The result is a plain array in the input's unit, so only the package's own is safe.
        if str(own) in ("uK", "microkelvin"):
            return convert("uK") if convert else values
        raise ValueError(
            f"{name} has the unit {own}, which the result would not carry. Pass plain numbers, as "
            "`.to_value(unit)` gives them"
        )
    try:
        if convert:
            return convert(unit)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} has the unit {own}, but must be in {unit or 'no unit'}")


def bare(name: str, values: Any, unit: str | None = None) -> Any:
    """`values` once their mask and their unit have been honoured, or else a ValueError.

    A quantity is converted to `unit`, where "" is dimensionless. None is for a field, whose unit
    the result shares.
    """
    if _is_list_of_arrays(values):
        return [bare(name, item, unit) for item in values]
    mask = getattr(values, "mask", None)
    if mask is not None and not callable(mask) and np.any(mask):
        raise ValueError(f"{name} has masked values. Fill them first")
    return _in_unit(name, values, unit)


def _numbers(name: str, values: Any, dtype: type, unit: str | None, form: Form) -> NDArray[Any]:
    held = _gpu.first_held(values if _is_list_of_arrays(values) else [values])
    if held is None:
        plain = bare(name, values, unit)
        try:
            array = np.asarray(plain)
        except ValueError as error:
            raise ValueError(f"{name} is not an array: {error}") from None
        own = array.dtype
    elif form.on_gpu:
        array, own = held, np.dtype(_gpu.dtype_name(held))
    else:
        raise TypeError(
            f"{name} lies on the GPU, but this call reads it on the host. Copy it there, or see "
            "which calls take such arrays with device='gpu'"
        )
    if own == np.bool_ or not np.can_cast(own, dtype, "same_kind"):
        kind = "complex" if np.dtype(dtype).kind == "c" else "real"
        found = own if array.ndim else type(values).__name__
        raise TypeError(f"{name} must hold {kind} numbers, not {found}")
    if held is None:
        return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])
    return cast(NDArray[Any], _gpu.contiguous(values, dtype))


def _stays_single(values: Any, form: Form) -> bool:
    return form.single and _gpu.dtype_name(values) in ("float32", "complex64")


def real_array(name: str, values: Any, unit: str | None = None, form: Form = PLAIN) -> RealArray:
    """`unit` is that of `bare`."""
    dtype = np.float32 if _stays_single(values, form) else np.float64
    return _numbers(name, values, dtype, unit, form)


def complex_array(name: str, values: Any, form: Form = PLAIN) -> ComplexArray:
    items = values if _is_list_of_arrays(values) else [values]
    if any(hasattr(item, "wcs") for item in items):
        raise ValueError(
            f"{name} is a map with a WCS, which this call would ignore. Use spinlens.map2alm"
        )
    dtype = np.complex64 if _stays_single(values, form) else np.complex128
    return _numbers(name, values, dtype, None, form)


def alm(name: str, values: Any, form: Form = PLAIN) -> ComplexArray:
    """One real field's coefficients."""
    array = complex_array(name, values, form)
    if array.ndim != 1:
        raise ValueError(f"{name} has the shape {array.shape}, but must have one axis")
    try:
        _core.alm_lmax(len(array))
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return array


def optional_alm(name: str, values: Any, form: Form = PLAIN) -> ComplexArray | None:
    return None if values is None else alm(name, values, form)


class _Checked(np.ndarray[Any, Any]):
    """A potential that has had its check, and gets no second one when it is passed on."""


def potential(
    name: str,
    values: Any,
    meant: Literal["potential", "curl", "deflection"] = "potential",
    form: Form = PLAIN,
) -> ComplexArray | None:
    """A lensing or curl potential, or None, with the warning that a file of it would get.

    `meant` is what the caller was to give: "deflection" where `values` were made from its d_lm.
    """
    if values is None or isinstance(values, _Checked):
        return values
    array = alm(name, values, form)
    if slip := _core.potential_slip(array, _core.LensField[meant]):
        _diagnostics.warn(f"{name} {slip}")
    return array if _gpu.holds(array) else array.view(_Checked)


def rows(name: str, values: Any) -> list[Any] | None:
    """The arrays that `values` holds, never stacked. None if it is a single array of numbers."""
    if isinstance(values, list | tuple):
        return list(values) if _is_list_of_arrays(values) else None
    if np.ndim(values) > 2:
        raise ValueError(f"{name} has the shape {np.shape(values)}, but must have one axis or two")
    if np.ndim(values) < 2:
        return None
    return list(values if _gpu.holds(values) else np.asanyarray(bare(name, values)))


def teb(
    values: Any, name: str = "teb", form: Form = PLAIN
) -> tuple[list[ComplexArray | None], tuple[int, ...]]:
    """T, E and B, with None for zero, and the axes that a result has before those of one field."""
    fields = rows(name, values)
    if fields is None:
        return [alm(name, values, form), None, None], ()
    if len(fields) == 1:
        return [alm(f"{name}[0]", fields[0], form), None, None], (1,)
    if len(fields) != 3:
        raise ValueError(f"{name} has {len(fields)} rows, but must hold T, E and B, or T alone")
    return [optional_alm(f"{name}[{i}]", field, form) for i, field in enumerate(fields)], (3,)


def stacked_teb(name: str, values: Any) -> tuple[ComplexArray, list[ComplexArray]]:
    """A copy of T, or of T, E and B, with zeros for None. Also its rows that were not None."""
    fields, axes = teb(values, name)
    sizes = {field.size for field in fields if field is not None}
    if len(sizes) != 1:
        raise ValueError(f"{name} must hold fields of one band limit")
    stacked, given = np.zeros((*axes, sizes.pop()), complex), []
    for row, field in zip(np.atleast_2d(stacked), fields):
        if field is not None:
            row[:] = field
            given.append(row)
    return stacked, given


def three_rows(alms: ComplexArray) -> list[ComplexArray | None]:
    """T, or T, E and B, as the extension takes them."""
    return [*np.atleast_2d(alms), None, None][:3]


def empty_alms(fields: tuple[int, ...], lmax: Any, single: bool = False) -> ComplexArray:
    """Room for a result of real fields."""
    limit = band_limit(lmax)
    empty = _core.empty_single_complex if single else _core.empty_complex
    return empty((*fields, (limit + 1) * (limit + 2) // 2))
