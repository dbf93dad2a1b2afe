"""Stands in for lenspyx.cachers: stores of arrays by name."""

import os
from pathlib import Path
from typing import Any

import numpy as np

__all__ = ["cacher", "cacher_mem", "cacher_none", "cacher_npy"]


class cacher:
    """The base of all stores."""

    def cache(self, fn: str, obj: Any) -> None:
        """Keeps `obj` under the name `fn`."""
        raise NotImplementedError(f"{type(self).__name__} does not define cache")

    def load(self, fn: str) -> Any:
        """What was kept under this name."""
        raise NotImplementedError(f"{type(self).__name__} does not define load")

    def is_cached(self, fn: str) -> bool:
        """Whether anything is kept under this name."""
        raise NotImplementedError(f"{type(self).__name__} does not define is_cached")

    def remove(self, fn: str) -> None:
        """Forgets this name."""
        raise NotImplementedError(f"{type(self).__name__} does not define remove")


class cacher_none(cacher):
    """Keeps nothing."""

    def cache(self, fn: str, obj: Any) -> None:
        pass

    def load(self, fn: str) -> Any:
        raise KeyError(f"a cacher_none keeps nothing, so it has no {fn!r}")

    def is_cached(self, fn: str) -> bool:
        return False

    def remove(self, fn: str) -> None:
        pass


class cacher_mem(cacher):
    """Keeps arrays in memory. If `safe`, it takes and gives copies."""

    def __init__(self, safe: bool = True) -> None:
        self.safe = safe
        self._cache: dict[str, Any] = {}

    def cache(self, fn: str, obj: Any) -> None:
        self._cache[fn] = np.copy(obj) if self.safe else obj

    def load(self, fn: str) -> Any:
        return np.copy(self._cache[fn]) if self.safe else self._cache[fn]

    def is_cached(self, fn: str) -> bool:
        return fn in self._cache

    def remove(self, fn: str) -> None:
        del self._cache[fn]


class cacher_npy(cacher):
    """Keeps each array in a .npy file of the directory `lib_dir`, which it makes if need be."""

    def __init__(self, lib_dir: str | os.PathLike[str], verbose: bool = False) -> None:
        self.lib_dir, self.verbose = lib_dir, verbose
        Path(lib_dir).mkdir(parents=True, exist_ok=True)

    def _file(self, fn: str) -> Path:
        return Path(self.lib_dir, f"{fn}.npy")

    def cache(self, fn: str, obj: Any) -> None:
        np.save(self._file(fn), obj)
        if self.verbose:
            print(f"wrote {self._file(fn)}")

    def load(self, fn: str) -> Any:
        return np.load(self._file(fn))

    def is_cached(self, fn: str) -> bool:
        return self._file(fn).exists()

    def remove(self, fn: str) -> None:
        self._file(fn).unlink()
