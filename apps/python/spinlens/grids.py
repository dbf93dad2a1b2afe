"""Where on the sphere a map has its values."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _wcs
from spinlens._arguments import RealArray


class Grid:
    """The base of all grids. Grids are immutable and can be pickled."""

    def __post_init__(self) -> None:
        self._native()  # It checks the arguments of a grid that is a dataclass.

    def _native(self) -> _core.Grid:
        raise TypeError("Grid is only the base of Healpix, Car and the other grids")

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The shape of one field's map."""
        return tuple(self._native().shape())

    @property
    def header(self) -> dict[str, int | float | str]:
        """The FITS cards that describe the grid. `astropy.wcs.WCS(grid.header)` suits pixell."""
        return self._native().header()

    def angles(self) -> tuple[RealArray, RealArray]:
        """Maps of the colatitude θ and the longitude ϕ of each pixel, in radians."""
        theta, phi = _core.empty_real(self.shape), _core.empty_real(self.shape)
        self._native().angles(theta, phi)
        return theta, phi

    def weights(self) -> RealArray:
        """A map of each pixel's quadrature weight. Those of a full sky add up to 4π.

        A band or a patch has the full sky's. Points have none, and raise ValueError.
        """
        weights = _core.empty_real(self.shape)
        self._native().weights(weights)
        return weights


def native_grid(grid: Any) -> _core.Grid:
    if not isinstance(grid, Grid):
        raise TypeError(
            f"grid is of type {type(grid).__name__}, but must be a spinlens.Healpix, Equiangular, "
            "Car, GaussLegendre, Rings or Points"
        )
    return grid._native()


@dataclass(frozen=True)
class Healpix(Grid):
    """The 12 nside² pixels of HEALPix, in "ring" or "nested" order. Maps have the shape (npix,)."""

    nside: int
    _: KW_ONLY
    ordering: Literal["ring", "nested"] = "ring"

    def _native(self) -> _core.Grid:
        ordering = _arguments.choice("ordering", self.ordering, ("ring", "nested"))
        return _core.healpix(_arguments.integer("nside", self.nside), ordering == "nested")


@dataclass(frozen=True)
class Equiangular(Grid):
    """θ = π i / (ntheta − 1) and ϕ = 2π j / nphi. Maps have the shape (ntheta, nphi)."""

    ntheta: int
    nphi: int

    def _native(self) -> _core.Grid:
        return _core.equiangular(
            _arguments.integer("ntheta", self.ntheta), _arguments.integer("nphi", self.nphi)
        )


@dataclass(frozen=True)
class GaussLegendre(Grid):
    """Rings at the Gauss-Legendre nodes, north first, and ϕ = 2π j / nphi.

    Maps have the shape (ntheta, nphi). An analysis needs ntheta > lmax and nphi > 2 lmax.
    """

    ntheta: int
    nphi: int

    def _native(self) -> _core.Grid:
        return _core.gauss_legendre(
            _arguments.integer("ntheta", self.ntheta), _arguments.integer("nphi", self.nphi)
        )


def _pair(name: str, values: Any, meaning: str) -> tuple[float, ...]:
    degrees = _arguments.real_array(name, values, "deg")
    if degrees.shape != (2,):
        raise ValueError(f"{name} is {values!r}, but must be {meaning}")
    return tuple(degrees.tolist())


@dataclass(frozen=True)
class Car(Grid):
    """Plate carrée as in pixell: rows from south to north. Maps have the shape (ny, nx).

    Args:
        resolution_arcmin: the side of a pixel, which must divide 180°.
        variant: "fejer1" has rows half a pixel from the poles, and "cc" has rows on them.
        declination: (min, max) of a band, in degrees. None for the full sky.
        right_ascension: (min, max) of a patch, in degrees. It may cross 0 or 180, as (-40, 40),
            (320, 40) and (170, 190) do. None for a whole turn.
    """

    resolution_arcmin: float
    _: KW_ONLY
    variant: Literal["fejer1", "cc"] = "fejer1"
    declination: Sequence[float] | None = None
    right_ascension: Sequence[float] | None = None

    def __post_init__(self) -> None:
        for name in ("declination", "right_ascension"):
            if (limits := getattr(self, name)) is not None:
                object.__setattr__(self, name, _pair(name, limits, "(min, max)"))
        self._native()

    def _native(self) -> _core.Grid:
        return _core.car(
            _arguments.number("resolution_arcmin", self.resolution_arcmin),
            _arguments.choice("variant", self.variant, ("fejer1", "cc")) == "cc",
            self.declination,
            self.right_ascension,
        )

    @staticmethod
    def from_geometry(shape: Sequence[int], wcs: Any) -> "Car | PlateCarree":
        """The grid with the very pixels of any plate carrée geometry, as pixell makes them.

        It is a `Car` where one has those pixels, and else a `PlateCarree`. Axes of `shape` before
        the last two are passed over. Another projection raises ValueError: `Points` serves those.
        """
        rows, columns, first, steps = _wcs.pixels_of(shape, wcs)
        general = PlateCarree(rows, columns, first=first, steps=steps)
        car = _nearest_car(general)
        return car if car and native_grid(general).has_pixels_of(native_grid(car)) else general


def _nearest_car(pixels: "PlateCarree") -> Car | None:
    """None if the pixels are finer than any Car's, or span more than a turn."""
    (rows, columns), (declination, east) = pixels.shape, pixels.first
    steps = round(180 / abs(pixels.steps[0]))
    step = 180 / steps
    # The half pixels between the south pole and the first row, and the last row and the north pole.
    below = round((declination + 90) * 2 / step)
    above = 2 * steps - below - 2 * (rows - 1)
    # A limit of 90 includes the last row, so those that must not do so stop just short of it.
    south = min(-90 + below * step / 2, 90 - step / 4)
    north = 90 if above < 2 else min(south + rows * step, 90 - step / 4)
    first_column = round((180 - east) / step) % (2 * steps)
    east = 180 - first_column * step + (360 if first_column + columns > 3 * steps else 0)
    is_whole_turn = first_column == 0 and columns == 2 * steps
    west = east - columns * step
    if 2 * steps > _core.max_grid_side or not (is_whole_turn or max(-west, east - west) <= 360):
        return None
    return Car(
        10800 / steps,
        variant="fejer1" if below % 2 else "cc",
        declination=None if below < 2 and above < 2 else (south, north),
        right_ascension=None if is_whole_turn else (west, east),
    )


@dataclass(frozen=True)
class PlateCarree(Grid):
    """Any rectangle in declination and right ascension. Maps have the shape (rows, columns).

    Args:
        first: the declination and the right ascension of the first pixel, in degrees.
        steps: from row to row and from column to column, in degrees. Either may be negative.
    """

    rows: int
    columns: int
    _: KW_ONLY
    first: Sequence[float]
    steps: Sequence[float]

    def __post_init__(self) -> None:
        for name in ("first", "steps"):
            pair = _pair(name, getattr(self, name), "(declination, right ascension)")
            object.__setattr__(self, name, pair)
        self._native()

    def _native(self) -> _core.Grid:
        rows = _arguments.integer("rows", self.rows)
        columns = _arguments.integer("columns", self.columns)
        return _core.plate_carree(rows, columns, self.first, self.steps)


def _by_ring(name: str, values: Any) -> Any:
    """A copy that cannot be changed."""
    if np.ndim(values) > 1 or np.size(values) == 0:
        raise ValueError(f"{name} has the shape {np.shape(values)}, but must be a number or a row")
    array = np.array(values, ndmin=1)
    array.setflags(write=False)
    return array


class Rings(Grid):
    """Any rings, whose pixels follow one another in the order given. Maps have the shape (npix,).

    Args:
        theta: each ring's colatitude in [0, π], in radians.
        nphi: the number of pixels on a ring. One for all rings, or one for each.
        phi0: the longitude of a ring's first pixel, likewise.
        weights: the quadrature weight of each pixel of a ring, likewise. An analysis needs them.
    """

    def __init__(
        self,
        theta: ArrayLike,
        nphi: ArrayLike,
        *,
        phi0: ArrayLike = 0,
        weights: ArrayLike | None = None,
    ) -> None:
        self._theta = _by_ring("theta", _arguments.real_array("theta", theta, "rad"))
        self._nphi = [_arguments.integer("nphi", count) for count in _by_ring("nphi", nphi)]
        self._phi0 = _by_ring("phi0", _arguments.real_array("phi0", phi0, "rad"))
        self._weights = np.empty(0)
        if weights is not None:
            self._weights = _by_ring("weights", _arguments.real_array("weights", weights, "sr"))
        self._grid = _core.rings(self._theta, self._nphi, self._phi0, self._weights)

    def _native(self) -> _core.Grid:
        return self._grid

    def __reduce__(self) -> tuple[Any, ...]:
        weights = self._weights if self._weights.size else None
        return partial(Rings, phi0=self._phi0, weights=weights), (self._theta, self._nphi)

    def __repr__(self) -> str:
        return f"Rings(rings={self._theta.size}, shape={self.shape})"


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
        self.shape = colatitudes.shape
        self._grid = _core.points(colatitudes, longitudes)

    def _native(self) -> _core.Grid:
        return self._grid

    @cached_property
    def _angles(self) -> tuple[RealArray, RealArray]:
        angles = self.angles()
        for array in angles:
            array.setflags(write=False)
        return angles

    @property
    def theta(self) -> RealArray:
        """The colatitudes, read-only."""
        return self._angles[0]

    @property
    def phi(self) -> RealArray:
        """The longitudes, read-only."""
        return self._angles[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Points, self.angles()

    def __repr__(self) -> str:
        return f"Points(shape={self.shape})"
