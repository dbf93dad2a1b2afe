"""Stands in for lenspyx.utils."""

import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens._arguments import RealArray
from spinlens.compat import _peers
from spinlens.compat.lenspyx.utils_hp import Alm
from spinlens.spectra import read_spectra

__all__ = ["Alm", "camb_clfile", "cli", "timer"]

__getattr__ = _peers.missing_from(__name__)


def cli(cl: ArrayLike) -> NDArray[Any]:
    """1 / cl, and zero where cl is."""
    values = np.asarray(cl)
    return np.divide(1, values, out=np.zeros_like(values), where=values != 0, casting="unsafe")


def camb_clfile(fname: str | os.PathLike[str], lmax: int | None = None) -> dict[str, RealArray]:
    """Raw C_l from l = 0, as `spinlens.read_spectra` reads them, under keys such as "tt".

    The keys are those of the file's header. Without one, they are the spectra that are not zero.
    """
    spectra = {name.lower(): cl for name, cl in read_spectra(fname).items()}
    end = len(spectra["tt"]) - 1
    if lmax is not None and not 0 <= lmax <= end:
        raise ValueError(f"lmax is {lmax}, but {fname} holds l = 0 to {end}")
    with Path(fname).open(errors="replace") as file:
        header = file.readline().lower().split()
    either_order = spectra | {name[::-1]: cl for name, cl in spectra.items()}
    keys = [word for word in header if word in either_order]
    named = {*keys, *(key[::-1] for key in keys)}
    keys += [name for name, cl in spectra.items() if name not in named and cl.any()]
    return {key: either_order[key][: None if lmax is None else lmax + 1] for key in keys}


class timer:
    """A stopwatch. `keys` holds the seconds that were spent under each label."""

    def __init__(self, verbose: bool, prefix: str = "", suffix: str = "") -> None:
        self.verbose, self.prefix, self.suffix = verbose, prefix, suffix
        self.keys: dict[str, float] = {}
        self._started: dict[str, float] = {}
        self.t0 = self.ti = time.time()

    def reset(self) -> None:
        """Begins a new lap."""
        self.t0 = time.time()

    def reset_ti(self) -> None:
        """Begins a new lap, and counts the total from now."""
        self.t0 = self.ti = time.time()

    def start(self, key: str) -> None:
        """Begins an interval, which `close` ends."""
        self._started[key] = time.time()

    def close(self, key: str) -> None:
        """Counts the time since `start`."""
        self._count(key, self._started.pop(key))

    def add(self, label: str) -> None:
        """Counts this lap, and begins a new one."""
        self._count(label, self.t0)
        self.reset()

    def add_elapsed(self, label: str) -> None:
        """Counts the total so far, and begins a new lap."""
        self._count(label, self.ti)
        self.reset()

    def checkpoint(self, msg: str) -> None:
        """Prints this lap if the timer is verbose, and begins a new one."""
        if self.verbose:
            print(f"{self.prefix} {msg}: {time.time() - self.t0:.3f} s {self.suffix}".strip())
        self.reset()

    def dumpjson(self, fn: str | os.PathLike[str]) -> None:
        """Writes `keys` to a file."""
        Path(fn).write_text(json.dumps(self.keys))

    def _count(self, label: str, since: float) -> None:
        self.keys[label] = self.keys.get(label, 0) + time.time() - since

    def __str__(self) -> str:
        lines = [*self.keys.items(), ("total", time.time() - self.ti)]
        return "\n".join(f"{label}: {seconds:.3f} s" for label, seconds in lines)
