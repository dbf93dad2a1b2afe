"""The fields and maps that the transforms and the deflection take and give.

Without a spin, a field is T, or T, E and B. With spin 0 it is one row. With a higher spin it is a
gradient and a curl, and its map is two rows.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from spinlens import _arguments, _core, _gpu, _wcs
from spinlens._arguments import PLAIN, ComplexArray, Form, RealArray
from spinlens.grids import Grid, native_grid

NativeFields: TypeAlias = tuple[list[int], list[ComplexArray | None]]


@dataclass(frozen=True)
class Kind:
    """The spins of some fields, and the axes that their arrays have before those of one row."""

    spins: list[int]
    axes: tuple[int, ...]
    single: bool = False
    # The input on the GPU that the results lie beside, if there is one.
    beside: Any = None

    def empty_maps(self, grid: Grid) -> tuple[RealArray, RealArray]:
        """Room for maps, and the same memory as the extension takes it."""
        shape = (*self.axes, *grid.shape)
        if self.beside is not None:
            maps = _gpu.empty_like(self.beside, shape, np.float32 if self.single else np.float64)
        else:
            maps = (_core.empty_single_real if self.single else _core.empty_real)(shape)
        return maps, self.flat(maps, grid)

    def empty_alms(self, lmax: Any) -> tuple[ComplexArray, NativeFields]:
        """Room for coefficients, and the same memory as the extension takes it."""
        if self.beside is not None:
            shape = (*self.axes, math.comb(_arguments.band_limit(lmax) + 2, 2))
            alms = _gpu.empty_like(
                self.beside, shape, np.complex64 if self.single else np.complex128
            )
        else:
            alms = _arguments.empty_alms(self.axes, lmax, self.single)
        return alms, (self.spins, list(alms.reshape(-1, alms.shape[-1])))

    def flat(self, maps: RealArray, grid: Grid) -> RealArray:
        return maps.reshape(math.prod(self.axes), math.prod(grid.shape))


_CMB = [Kind([0], ()), Kind([0], (1,)), Kind([0, 2], (3,))]


def kinds_of(spin: Any) -> list[Kind]:
    """What a call with this `spin` may be given. The last is the fullest."""
    if spin is None:
        return _CMB
    spin = _arguments.integer("spin", spin, 0, _core.max_band_limit)
    return [Kind([spin], (2,))] if spin > 0 else _CMB[:2]


def coefficients(
    name: str, values: Any, spin: Any, form: Form = PLAIN
) -> tuple[Kind, NativeFields]:
    kinds = kinds_of(spin)
    alms: list[ComplexArray | None]
    if spin is None:
        alms, axes = _arguments.teb(values, name, form)
        alms = alms[: math.prod(axes)]
    elif (rows := _arguments.rows(name, values)) is None:
        alms, axes = [_arguments.alm(name, values, form)], ()
    else:
        alms = [_arguments.optional_alm(f"{name}[{i}]", row, form) for i, row in enumerate(rows)]
        axes = (len(rows),)
    for kind in kinds:
        if kind.axes == axes:
            return replace(kind, single=form.single, beside=_gpu.first_held(alms)), (
                kind.spins,
                alms,
            )
    wanted = "one row" if spin == 0 else "two: a gradient and a curl, of which either may be None"
    rows_found = "1 row" if len(alms) == 1 else f"{len(alms)} rows"
    raise ValueError(f"{name} has {rows_found}, but a field of spin {spin} has {wanted}")


def band_limit_of(fields: NativeFields) -> int:
    sizes = [len(alm) for alm in fields[1] if alm is not None]
    if not sizes:
        raise ValueError("no field has any coefficients")
    return _core.alm_lmax(max(sizes))


def _check_wcs(grid: Grid, name: str, values: Any, shape: tuple[int, ...]) -> None:
    for wcs in _wcs.carried_by(values):
        carried = _core.plate_carree(*_wcs.pixels_of(shape, wcs))
        if not carried.has_pixels_of(native_grid(grid)):
            raise ValueError(
                f"{name} has a WCS whose pixels are not those of {grid}. Its own grid is "
                "spinlens.Car.from_geometry(map.shape, map.wcs)"
            )


def maps_on(
    grid: Grid, name: str, values: Any, spin: Any, form: Form = PLAIN
) -> tuple[Kind, RealArray]:
    """Maps as the extension takes them. Any that carry a WCS must have the grid's pixels."""
    kinds = kinds_of(spin)
    maps = _arguments.real_array(name, values, form=form)
    for kind in kinds:
        if maps.shape == (*kind.axes, *grid.shape):
            break
    else:
        shapes = dict.fromkeys(str((*kind.axes, *grid.shape)) for kind in (kinds[-1], kinds[0]))
        raise ValueError(f"{name} has the shape {maps.shape}, but must be {' or '.join(shapes)}")
    _check_wcs(grid, name, values, maps.shape)
    return replace(kind, single=form.single, beside=_gpu.first_held([maps])), kind.flat(maps, grid)


def stokes_on(grid: Grid, name: str, values: Any) -> tuple[tuple[int, ...], RealArray]:
    """T, or Q and U, or all three. It returns their axes before the grid's, and their rows."""
    maps = _arguments.real_array(name, values, form=Form(single=True))
    axes = maps.shape[: maps.ndim - len(grid.shape)]
    if maps.shape != (*axes, *grid.shape) or axes not in ((), (1,), (2,), (3,)):
        raise ValueError(
            f"{name} has the shape {maps.shape}, but must be one, two or three maps of {grid.shape}"
        )
    _check_wcs(grid, name, values, maps.shape)
    return axes, maps.reshape(math.prod(axes), -1)


def unmasked(maps: Any) -> Any:
    """The maps with NaN for the values that a masked array hides."""
    if isinstance(maps, list | tuple) and any(map(np.ma.isMaskedArray, maps)):
        return [unmasked(row) for row in maps]
    return np.ma.filled(maps.astype(float), np.nan) if np.ma.isMaskedArray(maps) else maps
