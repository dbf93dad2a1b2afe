"""Reads CAMB's text files as lenspyx does, which is by their header alone."""

import os
import re
from pathlib import Path

import numpy as np

from spinlens import _diagnostics
from spinlens._arguments import RealArray
from spinlens.spectra import names_degree, read_spectra


def _header(path: Path) -> list[str]:
    """The words of the first line, if they name l and then the other columns."""
    with path.open(errors="replace") as file:
        words = file.readline().replace("#", " ").lower().split()
    if len(words) > 1 and (names_degree(words[0]) or re.fullmatch("[tebp]x?[tebp]", words[1])):
        return words
    return []


def _power_of_scaling(key: str) -> float:
    """That of l (l + 1), in a lenspotentialCls file."""
    if key == "pp":
        return 2
    return 1.5 if "p" in key and not set(key).isdisjoint("te") else 1


def _named_columns(path: Path, words: list[str]) -> dict[str, RealArray]:
    try:
        l, *columns = np.loadtxt(path, skiprows=1, ndmin=2, unpack=True)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    names = words[1:]
    if len(names) != len(columns):
        names = list(filter(str.isalpha, names))
    if len(names) > len(columns):
        raise ValueError(
            f"{path} names {len(names)} spectra, but has {len(columns)} columns of them"
        )
    if not l.size or l[0] < 0 or np.any(l % 1 != 0) or np.any(np.diff(l) <= 0):
        raise ValueError(f"the first column of {path} must be l, in rising order")
    if names == ["tt", "ee", "te", "pp", "tp"]:
        _diagnostics.warn(
            f"{path} has the columns of a scalCls file. As in lenspyx, its 'pp' and 'tp' are then "
            "not raw C_l. spinlens.read_spectra gives those"
        )
    spectra: dict[str, RealArray] = {}
    held = l > 0
    for key, column in zip(names, columns):
        if key.isalpha():
            scaling = (l * (l + 1))[held] ** _power_of_scaling(key) / (2 * np.pi)
            spectra[key] = np.zeros(int(l[-1]) + 1)
            spectra[key][l[held].astype(int)] = column[held] / scaling
    return spectra


def camb_clfile(fname: str | os.PathLike[str], lmax: int | None = None) -> dict[str, RealArray]:
    """Raw C_l from l = 0, in the file's own unit, under the names in its first line, such as "tt".

    lenspyx cannot read a file without such a line. It gets the spectra that `spinlens.read_spectra`
    finds there, in μK².
    """
    if words := _header(Path(fname)):
        spectra = _named_columns(Path(fname), words)
    else:
        spectra = {name.lower(): cl for name, cl in read_spectra(fname).items() if cl.any()}
    end = max(map(len, spectra.values()), default=0) - 1
    if lmax is not None and not 0 <= lmax <= end:
        raise ValueError(f"lmax is {lmax}, but {fname} holds l = 0 to {end}")
    return {key: cl[: None if lmax is None else lmax + 1] for key, cl in spectra.items()}
