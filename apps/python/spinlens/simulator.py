"""Realizations in memory, from the config that `spinlens run` takes."""

import logging
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlens import _arguments, _config, _core, _diagnostics
from spinlens._arguments import Device
from spinlens.grids import Points


def _single_precision(name: str, array: NDArray[Any]) -> NDArray[Any]:
    with np.errstate(over="ignore"):
        single = array.astype("F" if np.iscomplexobj(array) else "f", copy=False)
    if not np.isfinite(single).all():
        raise ValueError(f"{name} has values beyond float32's range. Set output.precision: float64")
    return single


class Simulator:
    """Makes the realizations of a config in memory, with the bits that `spinlens run` writes.

    It keeps its plans and buffers from one realization to the next. Threads may share one, and it
    can be pickled for worker processes, which read the config again.

    The warnings of `spinlens check` become Python warnings. Its notes go to the logger "spinlens",
    at the level INFO, and so does what `lmax_buffer` and the `planes` keys lose.

    Args:
        config: the path of a YAML file, or a mapping with the same keys, whose paths are relative
            to the working directory. In a mapping, `spectra.unlensed` and `spectra.tensor` may hold
            what `read_spectra` returns, and any other table, field or map may be an array.
            `spectra.tracers` needs columns by name, as a dict has. `grid` may be a grid object.
            `planes.shells` may be a list of rows or have columns by name, with maps as its files.
        variant: which variant to make, where the config has any.
        device: "gpu" computes on an NVIDIA GPU.
    """

    def __init__(
        self,
        config: str | os.PathLike[str] | Mapping[str, Any],
        *,
        variant: str | None = None,
        device: Device = "cpu",
    ) -> None:
        self._device = _arguments.device_named(device)
        if not (variant is None or isinstance(variant, str)):
            raise TypeError(f"variant is {variant!r}, but must be a name")
        directory = os.getcwdb()
        if _arguments.is_mapping(config):
            source = kept = _config.snapshot(config)
        else:
            source = _arguments.path("config", config)
            kept = os.path.join(directory, source)
        self._recipe: tuple[Any, str | None, bytes] = (kept, variant, directory)
        self._start(_config.load(source, variant, directory))
        notes, doubts = self._prepared.diagnostics()
        # Whether the instrument is used shows only when a call names its products.
        idle = self._prepared.unused_instrument_warning()
        _diagnostics.tell(notes, (doubt for doubt in doubts if doubt != idle))
        if _diagnostics.logger.isEnabledFor(logging.INFO):
            notes, doubts = self._prepared.buffer_diagnostics()
            _diagnostics.tell(notes + doubts, ())

    def _start(self, chosen: _core.PreparedConfig) -> None:
        self._prepared = chosen
        self._said = set(chosen.diagnostics()[1]) - {chosen.unused_instrument_warning()}
        # Each call in progress takes one for itself, so no lock is held across a fork.
        native = _core.Simulator(chosen, self._device)
        self._idle = {id(native): native}

    def _take_idle(self) -> _core.Simulator:
        for key in list(self._idle):
            if native := self._idle.pop(key, None):  # Another thread may have been quicker.
                return native
        return _core.Simulator(self._prepared, self._device)

    def __getstate__(self) -> tuple[Any, ...]:
        return *self._recipe, self._device.name

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        config, variant, directory = self._recipe = state[:3]
        self._device = _arguments.device_named(state[3])
        source = config if isinstance(config, bytes) else _config.snapshot(config)
        self._start(_config.load(source, variant, directory))

    def _warn_once(self, doubts: Iterable[str | None]) -> None:
        for doubt in doubts:
            if doubt and doubt not in self._said:
                self._said.add(doubt)
                _diagnostics.warn(doubt)

    @property
    def config(self) -> str:
        """The resolved config as YAML, with every default filled in."""
        return self._prepared.yaml()

    @property
    def tracers(self) -> list[str]:
        """The names of the rows of "tracer_alm"."""
        return self._prepared.tracers()

    @property
    def pixels(self) -> NDArray[np.int64] | None:
        """The numbers of the pixels that `grid.mask` keeps, or None without one.

        A HEALPix map holds only these. Any other map is zero elsewhere, and they index it once it
        is flattened.
        """
        return self._prepared.pixels()

    @property
    def frame(self) -> str | None:
        """The frame of the maps and the a_lm, as set or inferred, or None if they have none."""
        frame = self._prepared.frame()
        return None if frame is None else frame.name

    def realization(
        self, index: int, *, products: str | Iterable[str] | None = None, threads: int = 0
    ) -> dict[str, NDArray[Any]]:
        """Computes one realization. Nothing is written.

        Args:
            index: any number from 0, whatever `campaign.first` and `campaign.count` are.
            products: their names. By default, those of `output.products`.
            threads: 0 for the default.

        Returns:
            A new array for each product, with the shape, unit and precision that it has in a file:
            "lensed_map" is T, Q and U in μK, of shape (3, npix) on HEALPix. "lensed_cl" brings
            "unlensed_cl" and "phi_cl" with it. With channels or splits, "observed_map" and
            "noise_map" come once for each, under names such as "observed_map_f090_split0".
            "foreground_map" comes once for each channel.
        """
        index = _arguments.integer("index", index, 0, 2**63 - 1)
        if products is None:
            products = self._prepared.products()
            self._warn_once([self._prepared.unused_instrument_warning()])
        names = [products] if isinstance(products, str) else list(products)
        if not all(isinstance(name, str) for name in names):
            raise TypeError(f"products is {products!r}, but must hold names")
        self._warn_once(self._prepared.check_products(names))
        native = self._take_idle()
        try:
            arrays = native.realize(index, names, _arguments.thread_count(threads))
            notes, doubts = native.take_diagnostics()
            _diagnostics.tell(notes, ())
            self._warn_once(doubts)
        finally:
            self._idle[id(native)] = native
        config = self._recipe[0]
        grid = config.get("grid") if isinstance(config, dict) else None
        for name, array in arrays.items():
            if "_map" in name and isinstance(grid, Points):
                arrays[name] = array.reshape(*array.shape[:-1], *grid.shape)
            if self._prepared.is_single_precision() and ("_map" in name or name.endswith("_alm")):
                arrays[name] = _single_precision(name, arrays[name])
        return arrays
