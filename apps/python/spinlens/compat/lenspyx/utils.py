"""Stands in for lenspyx.utils."""

import json
import os
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray
from spinlens.compat import _peers
from spinlens.compat.lenspyx._camb_files import camb_clfile
from spinlens.compat.lenspyx.utils_hp import Alm

__all__ = ["Alm", "blm_gauss", "camb_clfile", "cli", "lmax2nlm", "nlm2lmax", "timer"]

__getattr__ = _peers.missing_from(__name__)


def cli(cl: ArrayLike) -> NDArray[Any]:
    """1 / cl, and zero where cl is."""
    values = np.asarray(cl)
    return np.divide(1, values, out=np.zeros_like(values), where=values != 0, casting="unsafe")


def lmax2nlm(lmax: int) -> int:
    """The number of coefficients."""
    return Alm.getsize(lmax, lmax)


def nlm2lmax(nlm: int) -> int:
    """The band limit of so many coefficients."""
    return _core.alm_lmax(nlm)


def blm_gauss(fwhm: float, lmax: int, spin: int) -> ComplexArray:
    """The coefficients of a Gaussian beam at the north pole, with mmax = `spin`, in rows."""
    l = np.arange(_arguments.integer("spin", spin, 0, lmax), lmax + 1)
    profile = np.sqrt((2 * l + 1) / (4 * np.pi)) * np.exp(-((l * fwhm) ** 2) / (16 * np.log(2)))
    rows = np.outer([1, 1j] / np.sqrt(8) if spin else [1 + 0j], profile)
    return np.pad(rows, ((0, 0), (Alm.getidx(lmax, spin, spin), 0)))


class timer:
    """A stopwatch. `keys` holds the seconds that were spent under each label."""

    def __init__(self, verbose: bool, prefix: str = "", suffix: str = "") -> None:
        self.verbose, self.prefix, self.suffix = verbose, prefix, suffix
        self.keys: dict[str, float] = {}
        self.t0s: dict[str, float] = {}
        self.t0 = self.ti = time.time()

    def reset(self) -> None:
        """Begins a new lap."""
        self.t0 = time.time()

    def reset_ti(self) -> None:
        """Begins a new lap, and counts the total from now."""
        self.t0 = self.ti = time.time()

    def start(self, key: str) -> None:
        """Begins an interval, which `close` ends."""
        self.t0s[key] = time.time()

    def close(self, key: str) -> None:
        """Counts the time since `start`."""
        self._count(key, self.t0s.pop(key))

    def add(self, label: str) -> None:
        """Counts this lap, and begins a new one."""
        self._count(label, self.t0)
        self.reset()

    def add_elapsed(self, label: str) -> None:
        """Counts the total so far."""
        self._count(label, self.ti)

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

    def __iadd__(self, othertimer: "timer") -> "timer":
        for label, seconds in othertimer.keys.items():
            self.keys[label] = self.keys.get(label, 0) + seconds
        return self

    def __str__(self) -> str:
        lines = [*self.keys.items(), ("total", time.time() - self.ti)]
        return "\n".join(f"{label}: {seconds:.3f} s" for label, seconds in lines)
