"""Turns a config that is a mapping into the text and the arrays that the extension loads."""

import json
import numbers
import os
import re
from collections.abc import Sequence, Set, Sized
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlens import _arguments, _core, _wcs
from spinlens.grids import Car, Equiangular, Grid, Healpix, native_grid
from spinlens.spectra import columns_of, is_table, names_degree, refuse_camb_powers, spectrum_rows

_MAX_DEPTH = 16
_SPECTRA = ("spectra.unlensed", "spectra.tensor")
_MASKS = ("grid.mask", "reconstruction.mask")
_TABLES = (
    "spectra.curl",
    *(f"spectra.{name}" for name in _core.modulations),
    "spectra.tracers",
    *_MASKS,
    "instrument.beam",
    "instrument.depth_map",
    "instrument.hits_map",
    "instrument.noise_spectrum",
    "instrument.pixel_window",
    "input.kappa_window",
    "input.kappa_map",
    "planes.window",
    "shell.file",
    "foreground.map",
    "foreground.spectra",
)
_NAMED_TABLES = ("spectra.tracers", "foreground.spectra")
_TEBS = ("input.cmb_alm", "foreground.alm")
_ALMS = (*_TEBS, "input.phi_alm", "input.kappa_alm", "input.curl_alm")
_GRID_TYPES = {Healpix: "healpix", Equiangular: "equiangular", Car: "car"}
# By the end of a key's name. The first that fits counts.
_UNITS = {
    "_uk_arcmin": "uK*arcmin",
    "_arcmin": "arcmin",
    "declination": "deg",
    "right_ascension": "deg",
    "direction": "deg",
    "_degrees": "deg",
    "_ghz": "GHz",
    "temperature_k": "K",
}


@dataclass
class _Given:
    """A copy of the numbers that a key holds in the place of a path."""

    key: str
    values: NDArray[Any]
    columns: Sequence[str] = ()
    cards: _wcs.Cards | None = None  # Where a pixell map says that it lies.


def _named_columns(key: str, place: str, table: Any) -> _Given:
    if not is_table(table):
        raise TypeError(f"{place} must have columns by name, as a dict or a structured array has")
    columns = {
        name: _arguments.real_array(f"{place}[{name!r}]", column, "")
        for name, column in columns_of(table).items()
    }
    if hasattr(getattr(table, "index", None), "shape") and not any(map(names_degree, columns)):
        columns["l"] = _arguments.real_array(f"the index of {place}", table.index, "")
    shapes = {name: column.shape for name, column in columns.items()}
    if len(set(shapes.values())) != 1 or any(len(shape) != 1 for shape in shapes.values()):
        raise ValueError(f"{place} must hold columns of one length, but has {shapes or 'none'}")
    return _Given(key, np.array(list(columns.values())), [str(name) for name in columns])


def _grid_keys(grid: Grid, keys: tuple[str, ...]) -> Any:
    """The keys of a grid object, or the object itself if no keys describe it."""
    if isinstance(grid, Healpix | Equiangular | Car):
        name = next(name for kind, name in _GRID_TYPES.items() if isinstance(grid, kind))
        return snapshot({"type": name} | asdict(grid), keys)
    if keys != ("grid",):
        raise TypeError(f"config: {'.'.join(keys)} cannot be a {type(grid).__name__}")
    return grid


def _given(key: str, place: str, value: Any) -> _Given:
    if key in _SPECTRA:
        camb_entry = "tensor" if key == "spectra.tensor" else "unlensed_scalar"
        return _Given(key, spectrum_rows(place, value, camb_entry)[0])
    if key == "spectra.tracers" or (key in _NAMED_TABLES and is_table(value)):
        return _named_columns(key, place, value)
    if key in _MASKS and np.asarray(value).dtype == bool:
        value = np.asarray(_arguments.bare(place, value, ""), float)
    if key == "foreground.map" and getattr(value, "unit", None):  # As PySM's maps have one.
        values = _arguments.real_array(place, value.value).copy()
        return _Given(key, values, cards={"BUNIT": str(value.unit)})
    if key in _TABLES:
        values = _arguments.real_array(place, value, "").copy()
        return _Given(key, values, cards=next(map(_wcs.cards_of, _wcs.carried_by(value)), None))
    if key not in _TEBS:
        return _Given(key, _arguments.alm(place, _arguments.bare(place, value, "")).copy())
    if key == "foreground.alm":
        value = _arguments.bare(place, value, "")
    return _Given(key, np.atleast_2d(_arguments.stacked_teb(place, value)[0]))


def _lists_masks(value: Any) -> bool:
    """Whether it is a list of paths or of whole maps, and not one map as a list of numbers."""
    return isinstance(value, list | tuple) and all(
        isinstance(item, str | bytes | os.PathLike | _Given) or getattr(item, "ndim", 0) > 0
        for item in value
    )


def _shell_rows(place: str, table: Any) -> list[Any]:
    """A mapping for each shell, from a list of rows or from columns by name."""
    if not is_table(table):
        names = ("file", "near", "far", "redshift", "mean")
        plain = [isinstance(row, list | tuple) and len(row) <= len(names) for row in table]
        return [dict(zip(names, row)) if bare else row for row, bare in zip(table, plain)]
    columns = columns_of(table)
    lengths = {
        key: len(column) if isinstance(column, Sized) else None for key, column in columns.items()
    }
    if len(set(lengths.values())) != 1 or None in lengths.values():
        raise ValueError(f"{place} must hold columns of one length, but has {lengths or 'none'}")
    return [dict(zip(columns, row)) for row in zip(*columns.values())]


def snapshot(value: Any, keys: tuple[str, ...] = ()) -> Any:
    """A config's value in JSON's types, with copies of its arrays. It can be pickled."""
    place = ".".join(keys)
    if len(keys) > _MAX_DEPTH:
        raise ValueError(f"config: {place} lies more than {_MAX_DEPTH} levels deep")
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if value is None or isinstance(value, str | bool | _Given):
        return value
    if isinstance(value, Grid):
        return _grid_keys(value, keys)
    dotted = re.sub(r"\.instrument\.channels\..+\.(?=\w+$)", ".instrument.", f".{place}")
    dotted = re.sub(r"\.foregrounds\..+\.(?=\w+$)", ".foreground.", dotted)
    dotted = re.sub(r"\.planes\.shells\.\d+\.(file|filename|path|map)$", ".shell.file", dotted)
    if dotted.endswith(".planes.shells") and (is_table(value) or isinstance(value, Sequence)):
        value = _shell_rows(place, value)
    key = next((key for key in _SPECTRA + _TABLES + _ALMS if dotted.endswith(f".{key}")), "")
    if key in _MASKS and _lists_masks(value):
        return [snapshot(mask, keys) for mask in value]
    is_array = isinstance(value, Sequence) or bool(getattr(value, "shape", ()))
    if key and (is_array or (key in _SPECTRA + _NAMED_TABLES and is_table(value))):
        return _given(key, place, value)
    if _arguments.is_mapping(value):
        if keys[-1:] == ("spectra",):
            refuse_camb_powers(place, value, where=f" as {place}.unlensed")
        names = list(value.keys())
        plain = {str(name): snapshot(value[name], (*keys, str(name))) for name in names}
        if len(plain) != len(names):
            raise ValueError(f"config: two keys of {place} have one name: {names}")
        return plain
    unit = next((unit for ending, unit in _UNITS.items() if place.endswith(ending)), "")
    if unit or not isinstance(value, Sequence):
        value = _arguments.bare(f"config: {place}", value, unit)
    if hasattr(value, "__array__"):
        return snapshot(np.asarray(value).tolist(), keys)
    if isinstance(value, Sequence | Set):
        return [snapshot(item, (*keys, str(i))) for i, item in enumerate(value)]
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    raise TypeError(f"config: {place} is of type {type(value).__name__}, which no key takes")


def load(config: Any, variant: str | None, directory: bytes) -> _core.PreparedConfig:
    """`config` is a path in bytes, or a snapshot whose paths are relative to `directory`."""
    if isinstance(config, bytes):
        return _core.config_of_file(config, variant)
    spectra: dict[str, _core.Spectra] = {}
    reals: dict[str, tuple[NDArray[Any], Sequence[str], list[_core.Card]]] = {}
    alms: dict[str, NDArray[Any]] = {}
    seen: list[str] = []
    geometry = None
    if isinstance(config.get("grid"), Grid):
        geometry, config = native_grid(config["grid"]), config | {"grid": {}}

    def name_of(given: _Given) -> str:
        seen.append(given.key)
        name = f"the array{'s' * (given.key in _SPECTRA)} of {given.key}"
        if (count := seen.count(given.key)) > 1:
            name += f" (number {count})"
        if given.key in _SPECTRA:
            spectra[name] = _core.spectra(given.values)
        elif given.key in _ALMS:
            alms[name] = given.values
        else:
            cards = [_core.Card(*card) for card in (given.cards or {}).items()]
            reals[name] = given.values, given.columns, cards
        return name

    text = json.dumps(config, ensure_ascii=False, default=name_of).encode(errors="surrogateescape")
    return _core.config_of_text(text, directory, spectra, reals, alms, geometry, variant)
