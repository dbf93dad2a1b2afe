"""Reads where the pixels of a plate carrée lie, from a WCS or from FITS cards."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spinlens import _arguments

TOLERANCE = 1e-6  # Of a pixel.


def carried_by(values: Any) -> list[Any]:
    """The WCS of a pixell map, or of each in a list."""
    items = values if isinstance(values, list | tuple) else [values]
    return [item.wcs for item in items if getattr(item, "wcs", None) is not None]


@dataclass(frozen=True)
class Pixels:
    """Each pair is (declination, right ascension), as the axes of a map are. Angles are degrees."""

    shape: tuple[int, int]
    first: tuple[float, float]
    steps: tuple[float, float]

    @staticmethod
    def of_wcs(shape: Sequence[int], wcs: Any) -> "Pixels":
        """Axes of `shape` before the last two are passed over."""
        if not hasattr(wcs, "wcs"):
            raise TypeError(f"wcs is of type {type(wcs).__name__}, but must be an astropy WCS")
        if len(shape) < 2:
            raise ValueError(f"shape is {shape!r}, but must end in (ny, nx)")
        rows, columns = (_arguments.integer("shape", extent, 1) for extent in shape[-2:])
        cards, advice = wcs.wcs, "For any other pixels, use spinlens.Points"
        if [kind[-4:] for kind in cards.ctype] != ["-CAR", "-CAR"]:
            raise ValueError(f"the projection is {list(cards.ctype)}, but must be CAR. {advice}")
        matrix = cards.get_cdelt()[:, None] * cards.get_pc()
        if cards.crval[1] != 0 or matrix[0, 1] or matrix[1, 0] or cards.lng or cards.lonpole:
            raise ValueError(f"the geometry is rotated, so its rows are no rings. {advice}")
        return _pixels((rows, columns), cards.crpix, cards.crval[0], np.diag(matrix))

    def lie_on(self, shape: Sequence[int], header: Mapping[str, Any]) -> bool:
        """Whether a grid with this shape and these cards has the same pixels."""
        if tuple(shape) != self.shape or "CDELT1" not in header:
            return False
        crpix, cdelt = ([header[f"{key}{axis}"] for axis in (1, 2)] for key in ("CRPIX", "CDELT"))
        other = _pixels(self.shape, crpix, header["CRVAL1"], cdelt)
        return all(
            abs(math.remainder(first - other_first + index * (step - other_step), 360))
            <= TOLERANCE * abs(step)
            for extent, first, step, other_first, other_step in zip(
                self.shape, self.first, self.steps, other.first, other.steps
            )
            for index in {0, min(1, extent - 1), extent - 1}
        )


def _pixels(shape: tuple[int, int], crpix: Any, right_ascension: float, cdelt: Any) -> Pixels:
    first = (1 - crpix[1]) * cdelt[1], right_ascension + (1 - crpix[0]) * cdelt[0]
    return Pixels(shape, (float(first[0]), float(first[1])), (float(cdelt[1]), float(cdelt[0])))
