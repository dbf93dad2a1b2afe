"""Power spectra: reading them, and lensing them."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _diagnostics
from spinlens._arguments import RealArray

NAMES = ("TT", "EE", "BB", "TE", "PP", "TP", "EP")
_DEGREE_NAMES = ("L", "ELL", "ELLS", "LS")
_ALIASES = {"PT": "TP", "PE": "EP"}  # As lenspyx has them.
# CAMB's "tensor" is left out, since a config has that key too.
_CAMB_ENTRIES = ("total", "unlensed_scalar", "unlensed_total", "lensed_scalar", "lens_potential")


def is_table(value: Any) -> bool:
    """Whether it has columns by name."""
    return _arguments.is_mapping(value) or bool(getattr(getattr(value, "dtype", None), "names", 0))


def columns_of(table: Any) -> dict[Any, Any]:
    names = table.keys() if hasattr(table, "keys") else table.dtype.names
    return {name: table[name] for name in names}


def names_degree(key: Any) -> bool:
    return str(key).upper() in _DEGREE_NAMES


def _first_degree(name: str, degrees: Any, length: int) -> int:
    l = _arguments.real_array(name, degrees, "")
    if l.shape != (length,) or l[0] not in (0, 1, 2) or np.any(np.diff(l) != 1):
        raise ValueError(f"{name} must count up in steps of 1 from 0, 1 or 2, with one l a value")
    return int(l[0])


def _camb_advice(entry: str) -> str:
    names, columns = list(NAMES[:4]), f"powers[{entry!r}].T"
    if entry == "unlensed_scalar":
        names, columns = list(NAMES), f"[*{columns}, *powers['lens_potential'].T]"
    return (
        "`powers = results.get_cmb_power_spectra(CMB_unit='muK', raw_cl=True)`, and then pass "
        f"`dict(zip({names}, {columns}))`"
        + (", with the noise added to TT, EE and BB" if entry == "total" else "")
    )


def refuse_camb_powers(name: str, cl: Any, entry: str = "unlensed_scalar", where: str = "") -> None:
    """Raises if `cl` is what CAMB's `get_cmb_power_spectra` returns. `entry` is the part to use."""
    keys = cl.keys() if _arguments.is_mapping(cl) else ()
    if any(key in (*_CAMB_ENTRIES, entry) and np.ndim(cl[key]) == 2 for key in keys):
        raise ValueError(
            f"{name} is the whole dict of CAMB's get_cmb_power_spectra, which holds several sets "
            f"of spectra and does not state their unit. Call {_camb_advice(entry)}{where}"
        )


def spectrum_rows(
    name: str,
    cl: Any,
    camb_entry: str = "unlensed_scalar",
    *,
    finite: bool = True,
    names: tuple[str, ...] = NAMES,
) -> tuple[RealArray, set[str]]:
    """A row from l = 0 for each of `names`, and those that `cl` holds. The others are zero.

    Its keys may have any letter case. A key "ell", or else a pandas index, gives the degrees.
    Without `finite`, the caller must check the values that it uses.
    """
    if not is_table(cl):
        is_like_cambs = getattr(cl, "shape", ())[1:] == (4,)
        raise TypeError(
            f"{name} is of type {type(cl).__name__}, but must be a dict of arrays"
            + (f". If it is from CAMB, call {_camb_advice(camb_entry)}" if is_like_cambs else "")
        )
    refuse_camb_powers(name, cl, camb_entry)
    columns = columns_of(cl)
    degrees = [key for key in columns if names_degree(key)]
    if len(degrees) > 1:
        raise ValueError(f"{name} holds l twice, as {degrees[0]!r} and {degrees[1]!r}")
    rows: dict[str, RealArray] = {}
    for key, values in columns.items():
        if key in degrees:
            continue
        typed, place = str(key).upper(), f"{name}[{key!r}]"
        spectrum = _arguments.choice(f"a key of {name}", _ALIASES.get(typed, typed), names)
        if spectrum in rows:
            raise ValueError(f"{name} holds {spectrum} twice")
        array = _arguments.real_array(place, values, ("uK**2", "uK", "")[spectrum.count("P")])
        if array.ndim != 1 or array.size == 0:
            raise ValueError(f"{place} has the shape {array.shape}, not (lmax + 1,)")
        first = 0
        if degrees:
            first = _first_degree(f"{name}[{degrees[0]!r}]", columns[degrees[0]], array.size)
        elif hasattr(getattr(values, "index", None), "shape"):
            first = _first_degree(f"the index of {place}", values.index, array.size)
        row = rows[spectrum] = np.pad(array, (first, 0))
        if not finite:
            continue
        if not np.isfinite(row[0]):
            row[0] = 0  # Dividing by l (l + 1) leaves this.
        if bad := np.flatnonzero(~np.isfinite(row)).tolist():
            raise ValueError(f"{place} is {row[bad[0]]} at l = {bad[0]}")
    lengths = {spectrum: row.size for spectrum, row in rows.items()}
    if len(set(lengths.values())) != 1:
        raise ValueError(f"{name} must hold spectra of one length, but has {lengths or 'none'}")
    zeros = np.zeros(max(lengths.values()))
    return np.array([rows.get(spectrum, zeros) for spectrum in names]), set(rows)


def unlensed_rows(cl: Any) -> RealArray:
    rows, names = spectrum_rows("cl", cl)
    if "PP" not in names:
        raise ValueError("cl has no 'PP', the spectrum of the lensing potential")
    return rows


def read_spectra(source: str | os.PathLike[str], *, format: str = "auto") -> dict[str, RealArray]:
    """Reads power spectra as `spinlens spectra` does.

    What "auto" concluded goes to the logger "spinlens", at the level INFO.

    Args:
        source: "planck2018", or the path of a table.
        format: "auto", "camb-lenspotential", "camb-scalar", "camb-lensed", "class", "planck",
            "healpy", "raw" or "camb-scalcov".

    Returns:
        Raw C_l from l = 0, each of shape (lmax + 1,): "TT", "EE", "BB" and "TE" in μK², "PP"
        dimensionless, and "TP" and "EP" in μK. A spectrum that the source lacks is zero.
    """
    if not isinstance(format, str):
        raise TypeError(f"format is {format!r}, but must be a name")
    refuse_camb_powers("source", source, where=" wherever spectra are needed, without read_spectra")
    spectra, diagnostics = _core.read_spectra(_arguments.path("source", source), format)
    _diagnostics.tell(*diagnostics)
    return dict(zip(NAMES, spectra.rows()))


def lensed_spectra(
    cl: Mapping[str, ArrayLike], *, lmax: int | None = None, threads: int = 0
) -> dict[str, RealArray]:
    """The lensed theory spectra, by the full-sky correlation-function method.

    Args:
        cl: unlensed spectra as `read_spectra` returns them, "PP" among them. They count as zero
            past their end, so they should reach 1000 or more beyond the last l that matters.
        lmax: where the result ends. By default, where `cl` does.
        threads: 0 for the default.

    Returns:
        The lensed "TT", "EE", "BB" and "TE", each of shape (lmax + 1,) and in the unit of `cl`,
        with "PP", "TP" and "EP" as they were.
    """
    return _lensed(_core.lensed_spectra, cl, lmax, threads)


def lensed_gradient_spectra(
    cl: Mapping[str, ArrayLike], *, lmax: int | None = None, threads: int = 0
) -> dict[str, RealArray]:
    """The spectra of the lensed sky with its lensed gradient (Lewis, Challinor and Hanson 2011).

    They describe the response to lensing better than the lensed spectra do, and are the weights of
    a campaign's estimators. The arguments and the result are like those of `lensed_spectra`.
    """
    return _lensed(_core.lensed_gradient_spectra, cl, lmax, threads)


def _lensed(
    compute: Callable[[_core.Spectra, int, int], _core.Spectra], cl: Any, lmax: Any, threads: Any
) -> dict[str, RealArray]:
    rows = unlensed_rows(cl)
    unlensed = _core.spectra(rows)
    _diagnostics.tell(*_core.check_unlensed(unlensed, "cl"))
    end = rows.shape[1] - 1 if lmax is None else _arguments.band_limit(lmax)
    lensed = compute(unlensed, end, _arguments.thread_count(threads))
    return dict(zip(NAMES, lensed.rows()))
