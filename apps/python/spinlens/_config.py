"""Turns a config that is a mapping into the text and the arrays that the extension loads."""

import json
import numbers
import os
from collections.abc import Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlens import _arguments, _core
from spinlens.spectra import is_table, spectrum_rows

_MAX_DEPTH = 16
_SPECTRA = ("spectra.unlensed", "spectra.tensor")
_TABLES = (
    "spectra.curl",
    "spectra.rotation",
    "spectra.screening",
    "instrument.beam",
    "instrument.noise_spectrum",
    "instrument.pixel_window",
    "input.kappa_window",
    "input.kappa_map",
)
_ALMS = ("input.cmb_alm", "input.phi_alm", "input.kappa_alm", "input.curl_alm")
# By the end of a key's name. The first that fits counts.
_UNITS = {
    "_uk_arcmin": "uK*arcmin",
    "_arcmin": "arcmin",
    "declination": "deg",
    "direction": "deg",
    "_degrees": "deg",
    "_ghz": "GHz",
}


@dataclass
class _Given:
    """A copy of the numbers that a key holds in the place of a path."""

    key: str
    values: NDArray[Any]


def _given(key: str, place: str, value: Any) -> _Given:
    if key in _SPECTRA:
        return _Given(key, spectrum_rows(place, value)[0])
    if key in _TABLES:
        return _Given(key, _arguments.real_array(place, value, "").copy())
    if key != "input.cmb_alm":
        return _Given(key, _arguments.alm(place, _arguments.bare(place, value, "")).copy())
    fields, axes = _arguments.teb(value, place)
    sizes = {field.size for field in fields if field is not None}
    if len(sizes) != 1:
        raise ValueError(f"{place} must hold fields of one band limit")
    zeros = np.zeros(sizes.pop(), complex)
    kept = fields if axes == (3,) else fields[:1]
    return _Given(key, np.array([zeros if field is None else field for field in kept]))


def snapshot(value: Any, keys: tuple[str, ...] = ()) -> Any:
    """A config's value in JSON's types, with copies of its arrays. It can be pickled."""
    place = ".".join(keys)
    if len(keys) > _MAX_DEPTH:
        raise ValueError(f"config: {place} lies more than {_MAX_DEPTH} levels deep")
    if isinstance(value, os.PathLike | bytes):
        return os.fsdecode(value)
    if value is None or isinstance(value, str | bool | _Given):
        return value
    key = next((key for key in _SPECTRA + _TABLES + _ALMS if f".{place}".endswith(f".{key}")), "")
    is_array = isinstance(value, Sequence) or bool(getattr(value, "shape", ()))
    if key and (is_array or (key in _SPECTRA and is_table(value))):
        return _given(key, place, value)
    if _arguments.is_mapping(value):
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
    reals: dict[str, NDArray[Any]] = {}
    alms: dict[str, NDArray[Any]] = {}
    seen: list[str] = []

    def name_of(given: _Given) -> str:
        seen.append(given.key)
        name = f"the array{'s' * (given.key in _SPECTRA)} of {given.key}"
        if (count := seen.count(given.key)) > 1:
            name += f" (number {count})"
        if given.key in _SPECTRA:
            spectra[name] = _core.spectra(given.values)
        else:
            (alms if given.key in _ALMS else reals)[name] = given.values
        return name

    text = json.dumps(config, ensure_ascii=False, default=name_of).encode(errors="surrogateescape")
    return _core.config_of_text(text, directory, spectra, reals, alms, variant)
