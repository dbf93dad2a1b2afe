"""Between a Geom's arrays, whose rings lie anywhere, and our maps, which have no gaps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spinlens.grids import Rings


class Pixels:
    """The pixels of a Geom as it is now, ours or lenspyx's. Scripts do change its arrays."""

    def __init__(self, geom: Any) -> None:
        order = np.argsort(geom.ofs, kind="stable")
        theta, phi0, self._weights, starts, counts = (
            np.asarray(values)[order]
            for values in (geom.theta, geom.phi0, geom.weight, geom.ofs, geom.nph)
        )
        if not order.size:
            raise ValueError("the geometry has no rings")
        self.grid = Rings(theta, counts, phi0=phi0, weights=self._weights)
        self._rings = [slice(int(at), int(at) + int(count)) for at, count in zip(starts, counts)]
        if any(ring.stop > after.start for ring, after in zip(self._rings, self._rings[1:])):
            raise ValueError("two rings of the geometry overlap in the array")
        self.extent: int = self._rings[-1].stop
        self.has_gaps = self.extent != self.grid.shape[0]

    def _check(self, name: str, array: NDArray[Any]) -> None:
        if array.ndim != 2 or array.shape[1] < self.extent:
            raise ValueError(
                f"{name} has the shape {array.shape}, but the rings need rows of {self.extent}"
            )

    def gather(self, name: str, array: NDArray[Any]) -> NDArray[Any]:
        """Our maps. What lies between the rings is not read."""
        self._check(name, array)
        if not self.has_gaps:
            return array[:, : self.extent]
        return np.concatenate([array[:, ring] for ring in self._rings], axis=1)

    def scatter(self, maps: NDArray[Any], out: Any = None) -> NDArray[Any]:
        """The Geom's array. Between the rings it is zero, or what `out` held."""
        if out is None:
            if not self.has_gaps:
                return maps
            out = np.zeros((len(maps), self.extent), maps.dtype)
        if not isinstance(out, np.ndarray) or out.dtype.kind != "f":
            raise TypeError("map must be an array of real numbers")
        self._check("map", out)
        if len(out) != len(maps):
            raise ValueError(f"map has {len(out)} rows, but the result has {len(maps)}")
        end = 0
        for ring in self._rings:
            start, end = end, end + ring.stop - ring.start
            out[:, ring] = maps[:, start:end]
        return out

    def weigh(self, array: NDArray[Any]) -> None:
        """Multiplies the Geom's array by the quadrature weights."""
        for ring, weight in zip(self._rings, self._weights):
            array[:, ring] *= weight
