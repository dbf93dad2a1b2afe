"""Reads the realizations that `spinlens run` has written."""

import os
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlens import _arguments, _core, _diagnostics, grids


class Campaign:
    """A campaign on disk, in HDF5 or FITS, from any release. Nothing is ever written.

    It lists the realizations that are finished when it is made, and warns of damaged ones. It keeps
    no file open, so threads may share one, and it can be pickled for worker processes.

    Args:
        directory: the campaign's `output.directory`.
        variant: which variant to read, where the campaign has any.
    """

    def __init__(self, directory: str | os.PathLike[str], variant: str | None = None) -> None:
        if not (variant is None or isinstance(variant, str)):
            raise TypeError(f"variant is {variant!r}, but must be a name")
        path = os.path.join(os.getcwdb(), _arguments.path("directory", directory))
        self._recipe = (path, variant)
        self._native = _core.Campaign(path, variant or "")
        if damage := self._native.damage():
            _diagnostics.warn(
                f"damaged realizations are left out, {len(damage)} in all: {damage[0]}"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return Campaign, self._recipe

    @property
    def indices(self) -> list[int]:
        """Those of the realizations that have all their products, in rising order."""
        return self._native.indices()

    @property
    def products(self) -> list[str]:
        """The names that `read` takes for the first of them."""
        return self._native.products()

    @property
    def config(self) -> str:
        """The resolved config as YAML, with every default filled in."""
        return self._native.yaml()

    @cached_property
    def grid(self) -> grids.Grid:
        """The grid of the maps that `read` returns."""
        kind, arguments = self._native.grid()
        grid: grids.Grid = getattr(grids, kind)(**arguments)
        return grid

    @cached_property
    def pixels(self) -> NDArray[np.int64] | None:
        """Where a flattened map has the pixels that `grid.mask` keeps, or None without a mask.

        On any grid but HEALPix, this reads the mask's own file.
        """
        pixels = self._native.pixels()
        if pixels is not None:
            pixels.flags.writeable = False
        return pixels

    @property
    def frame(self) -> str | None:
        """The frame that the maps and the a_lm state, or None."""
        frame = self._native.frame()
        return None if frame is None else frame.name

    def read(self, index: int, name: str) -> NDArray[Any]:
        """One product of one realization, in the precision that it is stored in.

        Args:
            index: the realization's.
            name: that of a product or of a part, such as "observed_map_f090_split0".

        Returns:
            What `Simulator.realization` gives, except that a masked HEALPix map has every pixel of
            the grid, with zeros outside the mask. Checksums are verified.
        """
        if not isinstance(name, str):
            raise TypeError(f"name is {name!r}, but must be that of a product")
        array, is_single = self._native.read(_arguments.integer("index", index, 0, 2**63 - 1), name)
        if is_single:
            array = array.astype("F" if np.iscomplexobj(array) else "f")
        if "_map" not in name or not isinstance(self.grid, grids.Healpix) or self.pixels is None:
            return array
        full = np.zeros((*array.shape[:-1], *self.grid.shape), array.dtype)
        full[..., self.pixels] = array
        return full

    def stack(self, name: str, indices: Iterable[int] | None = None) -> NDArray[Any]:
        """That product of several realizations, along a new first axis. By default, of them all."""
        chosen = self.indices if indices is None else list(indices)
        if not chosen:
            raise ValueError(
                "there is no finished realization" if indices is None else "indices is empty"
            )
        first = self.read(chosen[0], name)
        stacked = np.empty((len(chosen), *first.shape), first.dtype)
        stacked[0] = first
        for row, index in enumerate(chosen[1:], 1):
            stacked[row] = self.read(index, name)
        return stacked
