"""Where on the sphere a map has its values."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core


class Grid:
    """The base of Healpix, Equiangular, Car and Points. Grids are immutable and can be pickled."""

    def _native(self) -> _core.Grid:
        raise TypeError("Grid is only the base of Healpix, Equiangular, Car and Points")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one field's map."""
        return tuple(self._native().shape())

    @property
    def header(self) -> dict[str, int | float | str]:
        """The FITS cards that describe the grid. `astropy.wcs.WCS(grid.header)` suits pixell."""
        return self._native().header()


def native_grid(grid: Any) -> _core.Grid:
    if not isinstance(grid, Grid):
        raise TypeError(
            f"grid is of type {type(grid).__name__}, but must be a spinlens.Healpix, Equiangular, "
            "Car or Points"
        )
    return grid._native()


@dataclass(frozen=True)
class Healpix(Grid):
    """The 12 nside² pixels of HEALPix, in "ring" or "nested" order. Maps have the shape (npix,)."""

    nside: int
    _: KW_ONLY
    ordering: Literal["ring", "nested"] = "ring"

    def __post_init__(self) -> None:
        self._native()

    def _native(self) -> _core.Grid:
        ordering = _arguments.choice("ordering", self.ordering, ("ring", "nested"))
        return _core.healpix(_arguments.integer("nside", self.nside), ordering == "nested")


@dataclass(frozen=True)
class Equiangular(Grid):
    """θ = π i / (ntheta − 1) and ϕ = 2π j / nphi. Maps have the shape (ntheta, nphi)."""

    ntheta: int
    nphi: int

    def __post_init__(self) -> None:
        self._native()

    def _native(self) -> _core.Grid:
        return _core.equiangular(
            _arguments.integer("ntheta", self.ntheta), _arguments.integer("nphi", self.nphi)
        )


@dataclass(frozen=True)
class Car(Grid):
    """Plate carrée as in pixell: rows from south to north. Maps have the shape (ny, nx).

    Args:
        resolution_arcmin: the side of a pixel, which must divide 180°.
        variant: "fejer1" has rows half a pixel from the poles, and "cc" has rows on them.
        declination: (min, max) of a band, in degrees. None for the full sky.
    """

    resolution_arcmin: float
    _: KW_ONLY
    variant: Literal["fejer1", "cc"] = "fejer1"
    declination: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.declination is not None:
            limits = _arguments.real_array("declination", self.declination, "deg")
            if limits.shape != (2,):
                raise ValueError(f"declination is {self.declination!r}, but must be (min, max)")
            object.__setattr__(self, "declination", tuple(limits.tolist()))
        self._native()

    def _native(self) -> _core.Grid:
        return _core.car(
            _arguments.number("resolution_arcmin", self.resolution_arcmin),
            _arguments.choice("variant", self.variant, ("fejer1", "cc")) == "cc",
            self.declination,
        )

    @staticmethod
    def from_geometry(shape: Sequence[int], wcs: Any) -> "Car":
        """The grid with the very pixels of pixell's `fullsky_geometry` or `band_geometry`.

        Axes of `shape` before the last two are passed over. Any other geometry, such as a patch or
        a flipped map, raises ValueError: `Points` serves those.
        """
        if not hasattr(wcs, "wcs"):
            raise TypeError(f"wcs is of type {type(wcs).__name__}, but must be an astropy WCS")
        if len(shape) < 2:
            raise ValueError(f"shape is {shape!r}, but must end in (ny, nx)")
        rows, columns = (_arguments.integer("shape", extent, 1) for extent in shape[-2:])
        try:
            return _car_of_wcs(rows, columns, wcs.wcs)
        except ValueError as error:
            raise ValueError(
                f"the geometry is not a full sky or a band as pixell makes them: {error}. "
                "For any other pixels, use spinlens.Points"
            ) from None


def _car_of_wcs(rows: int, columns: int, wcs: Any) -> Car:
    tolerance = 1e-6  # Of a pixel.
    if [kind[-4:] for kind in wcs.ctype] != ["-CAR", "-CAR"]:
        raise ValueError(f"its projection is {list(wcs.ctype)}")
    if wcs.crval[1] != 0 or not np.array_equal(wcs.get_pc(), np.eye(2)):
        raise ValueError("it is rotated")
    step = 360 / columns
    if not np.allclose(wcs.get_cdelt(), [-step, step], rtol=tolerance / columns, atol=0):
        raise ValueError(f"{columns} columns need CDELT = {[-step, step]}, not {wcs.get_cdelt()}")

    # The half pixels between the south pole and the first row, and the last row and the north pole.
    offset = columns / 2 + 2 * (1 - wcs.crpix[1])
    below = round(offset)
    above = columns - below - 2 * (rows - 1)
    if abs(offset - below) > tolerance or below < 0 or above < 0:
        raise ValueError("its rows are those of neither the fejer1 nor the cc variant")
    # A limit of 90 includes the last row, so those that must not do so stop just short of it.
    south = min(-90 + below * step / 2, 90 - step / 4)
    north = 90 if above < 2 else min(south + rows * step, 90 - step / 4)
    grid = Car(
        21600 / columns,
        variant="fejer1" if below % 2 else "cc",
        declination=None if below < 2 and above < 2 else (south, north),
    )

    ours: dict[str, Any] = grid.header
    shift = (wcs.crval[0] - ours["CRVAL1"]) / step + wcs.crpix[0] - ours["CRPIX1"]
    if abs(math.remainder(shift, columns)) > tolerance:
        raise ValueError(f"its columns are shifted by {shift:g} pixels")
    return grid


class Points(Grid):
    """Any positions on the sphere. Maps have the shape of `theta`.

    Args:
        theta: colatitudes in [0, π], in radians.
        phi: longitudes in radians, of the same shape.
    """

    def __init__(self, theta: ArrayLike, phi: ArrayLike) -> None:
        colatitudes = _arguments.real_array("theta", theta, "rad")
        longitudes = _arguments.real_array("phi", phi, "rad")
        if colatitudes.shape != longitudes.shape:
            raise ValueError(
                f"theta has the shape {colatitudes.shape}, but phi has {longitudes.shape}"
            )
        self._shape = colatitudes.shape
        self._grid = _core.points(colatitudes, longitudes)

    def _native(self) -> _core.Grid:
        return self._grid

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one field's map."""
        return self._shape

    @property
    def theta(self) -> _arguments.RealArray:
        """The colatitudes, read-only."""
        return self._grid.theta().reshape(self._shape)

    @property
    def phi(self) -> _arguments.RealArray:
        """The longitudes, read-only."""
        return self._grid.phi().reshape(self._shape)

    def __reduce__(self) -> tuple[Any, ...]:
        return Points, (self.theta, self.phi)

    def __repr__(self) -> str:
        return f"Points(shape={self._shape})"
