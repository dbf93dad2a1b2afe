"""Stands in for lenspyx.remapping.utils_geom: sets of rings, and the transforms on them."""

import itertools
import re
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _arguments
from spinlens._arguments import RealArray, TebLike
from spinlens.compat import _peers
from spinlens.compat.lenspyx import _alms, utils_hp
from spinlens.compat.lenspyx._pixels import Pixels
from spinlens.grids import Equiangular, GaussLegendre, Grid, Healpix, PlateCarree
from spinlens.transforms import Transform

__all__ = ["Geom", "pbdGeometry", "pbounds", "st2mmax"]

__getattr__ = _peers.missing_from(__name__)

_WHOLE_SKY = (-1.0, 1.0)


def st2mmax(spin: int, tht: Any, lmax: int) -> Any:
    """The order above which harmonics of this spin are negligible at the colatitude `tht`."""
    reach = lmax * np.sin(tht) + max(100, lmax / 100)
    return spin * np.cos(tht) + np.sqrt(reach**2 - (spin * np.sin(tht)) ** 2)


def _fft_lengths(least: ArrayLike, is_real: bool) -> NDArray[np.int64]:
    """The next lengths that have only small prime factors."""
    limit = 2 * int(np.max(least))
    lengths = [1]
    for prime in (2, 3, 5) if is_real else (2, 3, 5, 7, 11):
        powers = [prime**exponent for exponent in range(limit.bit_length())]
        lengths = [a * b for a, b in itertools.product(lengths, powers) if a * b <= limit]
    rising = np.sort(lengths)
    return np.asarray(rising[np.searchsorted(rising, least)])


def _thinned_counts(theta: RealArray, spin: int, lmax: int, is_real: bool) -> NDArray[np.int64]:
    """The pixels that each ring needs for the orders that are not negligible on it."""
    orders = np.maximum(st2mmax(spin, theta, lmax), st2mmax(-spin, theta, lmax))
    return _fft_lengths(np.ceil(2 * np.fmin(orders, lmax) + 1), is_real)


def _transform(lmax: int, pixels: Pixels, single: bool, nthreads: int) -> Transform:
    epsilon = 1e-7 if single else 1e-12
    return Transform(lmax, pixels.grid, epsilon=epsilon, threads=_peers.thread_count(nthreads))


def _is_gradient_only(options: dict[str, Any], spin: int) -> bool:
    # theta_interpol only chooses between two of ducc0's algorithms.
    if others := sorted(options.keys() - {"mode", "theta_interpol"}):
        raise NotImplementedError(_peers.refusal(f"the option {others[0]} of Geom's transforms"))
    return _alms.is_gradient_only("mode", options.get("mode", "STANDARD"), spin)


def _require_whole_sky(zbounds: Any) -> None:
    if tuple(zbounds) != _WHOLE_SKY:
        raise NotImplementedError(_peers.refusal(f"zbounds={zbounds}. Use Geom.restrict"))


class Geom:
    """Rings of equally spaced pixels. Each argument has one value a ring.

    The attributes `theta`, `phi0`, `nph`, `ofs` and `weight` hold them, in the order of `ofs`. The
    transforms keep their input's precision.

    Args:
        theta: the colatitude, in radians.
        phi0: the longitude of the first pixel.
        nphi: the number of pixels.
        ringstart: where in a map the first pixel lies. Rings may leave gaps.
        w: the quadrature weight of each pixel.
    """

    def __init__(
        self, theta: ArrayLike, phi0: ArrayLike, nphi: ArrayLike, ringstart: ArrayLike, w: ArrayLike
    ) -> None:
        given = {"theta": theta, "phi0": phi0, "nphi": nphi, "ringstart": ringstart, "w": w}
        rows = {name: _arguments.real_array(name, values) for name, values in given.items()}
        for name, row in rows.items():
            if row.shape != (np.size(theta),):
                raise ValueError(f"{name} has the shape {row.shape}, not ({np.size(theta)},)")
            if name in ("nphi", "ringstart") and np.any((row < 0) | (row % 1 != 0)):
                raise ValueError(f"{name} must hold whole numbers that are not negative")
        order = np.argsort(rows["ringstart"], kind="stable")
        self.theta, self.phi0, counts, starts, self.weight = (row[order] for row in rows.values())
        self.nph, self.ofs = counts.astype(np.uint64), starts.astype(np.uint64)

    def npix(self) -> int:
        """The number of pixels, without any gaps."""
        return int(self.nph.sum())

    def fsky(self) -> Any:
        """The part of the sphere that the weights add up to."""
        return self.weight @ self.nph / (4 * np.pi)

    def restrict(
        self, tht_min: float, tht_max: float, northsouth_sym: bool, update_ringstart: bool = False
    ) -> "Geom":
        """The rings within these colatitudes, and with `northsouth_sym` within their mirror image.

        They keep their places in the map, unless `update_ringstart` closes the gaps.
        """
        kept = (tht_min <= self.theta) & (self.theta <= tht_max)
        if northsouth_sym:
            kept |= (np.pi - tht_max <= self.theta) & (self.theta <= np.pi - tht_min)
        counts = self.nph[kept]
        starts = np.cumsum(counts) - counts if update_ringstart else self.ofs[kept]
        return Geom(self.theta[kept], self.phi0[kept], counts, starts, self.weight[kept])

    def sort(self, arr: ArrayLike, inplace: bool) -> "Geom":
        """Lists the rings in the order of `arr`, if `inplace`. Their pixels stay where they are.

        Otherwise it returns a copy, which like any new Geom is in the order of `ofs`.
        """
        if np.shape(arr) != self.theta.shape:
            raise ValueError(f"arr has the shape {np.shape(arr)}, not {self.theta.shape}")
        if not inplace:
            return Geom(self.theta, self.phi0, self.nph, self.ofs, self.weight)
        order = np.argsort(arr)
        for row in (self.theta, self.phi0, self.nph, self.ofs, self.weight):
            row[:] = row[order]
        return self

    def split(self, nbands: int, verbose: bool = False) -> list["Geom"]:
        """Bands of equal height from the poles to the equator, each with its mirror image.

        They keep their places in the map. A ring that lies on an edge is in both of its bands.
        """
        edges = np.linspace(0, np.pi / 2, _arguments.integer("nbands", nbands, 1) + 1)
        bands = [self.restrict(north, south, True) for north, south in itertools.pairwise(edges)]
        if verbose and (twice := sum(band.npix() for band in bands) - self.npix()):
            print(f"split: {twice} of {self.npix()} pixels are in two bands")
        return bands

    def thinout(self, spin: int, good_size_real: bool = True) -> "Geom":
        """The same rings with the pixels that this spin needs, if lmax + 1 is their number.

        No pixel is wider than those nearest to the equator.
        """
        counts = _thinned_counts(self.theta, spin, self.theta.size - 1, good_size_real)
        radii = np.sin(self.theta)
        width = 1 / counts[radii.argmax()]
        enough = _fft_lengths(np.ceil(radii / width).clip(1), good_size_real)
        counts = np.where(radii / counts > width, enough, counts)
        return _in_order(self.theta, self.phi0, counts, self.weight * self.nph / counts)

    @staticmethod
    def phis(geom: "Geom", ir: int) -> RealArray:
        """The longitudes of one ring's pixels, from 0 to 2π."""
        steps = np.linspace(0, 2 * np.pi, int(geom.nph[ir]), endpoint=False)
        return np.asarray((geom.phi0[ir] + steps) % (2 * np.pi))

    @staticmethod
    def rings2phi(geom: "Geom", rings: Iterable[int]) -> RealArray:
        """The longitudes of these rings' pixels."""
        return np.concatenate([Geom.phis(geom, ring) for ring in rings])

    @staticmethod
    def rings2pix(geom: "Geom", rings: Iterable[int]) -> NDArray[np.int64]:
        """Where in a map these rings' pixels lie."""
        return np.concatenate([int(geom.ofs[i]) + np.arange(int(geom.nph[i])) for i in rings])

    def synthesis(
        self,
        gclm: TebLike,
        spin: int,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        map: NDArray[Any] | None = None,
        **kwargs: Any,
    ) -> NDArray[Any]:
        """One row of pixels, or two with a spin. Given `map`, it writes only the rings' pixels.

        With mode="GRAD_ONLY", `gclm` is a gradient alone.
        """
        rows = _arguments.rows("gclm", gclm) or [gclm]
        mmax = _alms.highest_order(_arguments.band_limit(lmax), mmax)
        count = 1 if _is_gradient_only(kwargs, spin) or spin == 0 else 2
        if [np.shape(row) for row in rows] != count * [(_alms.size(lmax, mmax),)]:
            raise ValueError(
                f"gclm has {len(rows)} rows of {np.size(rows[0])}, but this spin, mode, lmax and "
                f"mmax need {count} of {_alms.size(lmax, mmax)}"
            )
        pixels, single = Pixels(self), _alms.is_single(gclm)
        field = _alms.field("gclm", rows, mmax, spin)
        maps = _transform(lmax, pixels, single, nthreads).alm2map(field, spin=spin)
        return pixels.scatter(_alms.in_precision(maps, single and map is None), map)

    def synthesis_deriv1(
        self, alm: NDArray[Any], lmax: int, mmax: int | None, nthreads: int, **kwargs: Any
    ) -> NDArray[Any]:
        """The gradient of a scalar, along θ and along ϕ."""
        l = np.arange(_arguments.band_limit(lmax) + 1.0)
        gradient = utils_hp.almxfl(np.squeeze(alm), np.sqrt(l * (l + 1)), mmax, False)
        return self.synthesis(gradient, 1, lmax, mmax, nthreads, mode="GRAD_ONLY", **kwargs)

    def adjoint_synthesis(
        self,
        m: ArrayLike,
        spin: int,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        alm: NDArray[Any] | None = None,
        apply_weights: bool = True,
        **kwargs: Any,
    ) -> NDArray[Any]:
        """The transpose of `synthesis`, in `alm` if that is given.

        With `apply_weights` it is the analysis, and as in lenspyx it leaves `m` weighted.
        """
        alms = self._adjoint(m, spin, lmax, mmax, nthreads, alm, apply_weights, **kwargs)
        if apply_weights and isinstance(m, np.ndarray):
            Pixels(self).weigh(np.atleast_2d(m))
        return alms

    def _adjoint(
        self,
        m: ArrayLike,
        spin: int,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        alm: NDArray[Any] | None = None,
        apply_weights: bool = True,
        **kwargs: Any,
    ) -> NDArray[Any]:
        gradient_only = _is_gradient_only(kwargs, spin)
        pixels, single = Pixels(self), _alms.is_single(m)
        maps = pixels.gather("m", np.atleast_2d(_arguments.bare("m", m)))
        transform = _transform(lmax, pixels, single, nthreads)
        alms = (transform.map2alm if apply_weights else transform.adjoint_alm2map)(maps, spin=spin)
        return _alms.result(alms, mmax, gradient_only, single, alm, "alm")

    def alm2map_spin(
        self,
        gclm: TebLike,
        spin: int,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        zbounds: tuple[float, float] = _WHOLE_SKY,
        **kwargs: Any,
    ) -> NDArray[Any]:
        """The same as `synthesis`."""
        _require_whole_sky(zbounds)
        return self.synthesis(gclm, spin, lmax, mmax, nthreads, **kwargs)

    def map2alm_spin(
        self,
        m: ArrayLike,
        spin: int,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        zbounds: tuple[float, float] = _WHOLE_SKY,
        **kwargs: Any,
    ) -> NDArray[Any]:
        """The same as `adjoint_synthesis`, but it leaves `m` as it is."""
        _require_whole_sky(zbounds)
        return self._adjoint(m, spin, lmax, mmax, nthreads, **kwargs)

    def alm2map(
        self,
        gclm: TebLike,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        zbounds: tuple[float, float] = _WHOLE_SKY,
        **kwargs: Any,
    ) -> NDArray[Any]:
        """The map of a scalar, with one axis."""
        return self.alm2map_spin(gclm, 0, lmax, mmax, nthreads, zbounds, **kwargs).squeeze(0)

    def map2alm(
        self,
        m: ArrayLike,
        lmax: int,
        mmax: int | None,
        nthreads: int,
        zbounds: tuple[float, float] = _WHOLE_SKY,
        **kwargs: Any,
    ) -> NDArray[Any]:
        """The coefficients of a scalar, with one axis."""
        return self.map2alm_spin(m, 0, lmax, mmax, nthreads, zbounds, **kwargs).squeeze(0)

    @staticmethod
    def get_supported_geometries() -> str:
        """The names that `get_geom` takes, each after a space. A script may add a factory."""
        factories = (re.fullmatch("get_([^_]+)_geometry", name) for name in vars(Geom))
        return "".join(f" {factory[1]}" for factory in factories if factory)

    @staticmethod
    def show_supported_geometries() -> None:
        """Prints each name, with what its rings are."""
        for name in Geom.get_supported_geometries().split():
            print(f"{name}: {getattr(Geom, f'get_{name}_geometry').__doc__}")

    @staticmethod
    def get_thingauss_geometry(lmax: int, smax: int, good_size_real: bool = True) -> "Geom":
        """Gauss-Legendre rings, each with only the pixels that spins up to `smax` need."""
        meridian = GaussLegendre(_arguments.integer("lmax", lmax, 0) + 1, 1)
        theta, spin = meridian.angles()[0].ravel(), _arguments.integer("smax", smax)
        return _around(meridian, _thinned_counts(theta, spin, lmax, good_size_real))

    @staticmethod
    def get_healpix_geometry(nside: int) -> "Geom":
        """HEALPix in ring order. All pixels have the same weight."""
        (pixels,) = Healpix(nside).shape
        ring = np.arange(1, 4 * nside)
        from_pole = np.minimum(ring, ring[::-1])
        quarter = np.minimum(from_pole, nside)
        cap = 2 * np.arcsin(quarter / (np.sqrt(6) * nside))
        belt = np.arccos((2 * nside - np.maximum(from_pole, nside)) / (1.5 * nside))
        north = np.where(from_pole < nside, cap, belt)
        theta = np.where(ring > 2 * nside, np.pi - north, north)
        phi0 = np.where((from_pole - quarter) % 2, 0, np.pi / (4 * quarter))
        return _in_order(theta, phi0, 4 * quarter, np.full(ring.size, 4 * np.pi / pixels))

    @staticmethod
    def get_cc_geometry(ntheta: int, nphi: int) -> "Geom":
        """Equally spaced rings from pole to pole."""
        return _around(Equiangular(ntheta, 1), _arguments.integer("nphi", nphi, 1))

    @staticmethod
    def get_f1_geometry(ntheta: int, nphi: int) -> "Geom":
        """Equally spaced rings that begin and end half a step from the poles."""
        step = 180 / _arguments.integer("ntheta", ntheta, 1)
        meridian = PlateCarree(ntheta, 1, first=(90 - step / 2, 0), steps=(-step, 360))
        return _around(meridian, _arguments.integer("nphi", nphi, 1))

    @staticmethod
    def get_gl_geometry(lmax: int, good_size_real: bool = True, nphi: int | None = None) -> "Geom":
        """lmax + 1 Gauss-Legendre rings. By default each has just over 2 lmax pixels."""
        meridian = GaussLegendre(_arguments.integer("lmax", lmax, 0) + 1, 1)
        if nphi is None:
            return _around(meridian, _fft_lengths(2 * lmax + 1, good_size_real))
        return _around(meridian, _arguments.integer("nphi", nphi, 1))

    get_tgl_geometry = get_thingauss_geometry

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(_peers.refusal(f"lenspyx's Geom.{name}"))


def _in_order(theta: RealArray, phi0: RealArray, counts: NDArray[Any], weights: RealArray) -> Geom:
    return Geom(theta, phi0, counts, np.cumsum(counts) - counts, weights)


def _around(meridian: Grid, nphi: ArrayLike) -> Geom:
    """The rings of a grid that has one column, with so many pixels each."""
    theta = meridian.angles()[0].ravel()
    counts = np.broadcast_to(nphi, theta.shape)
    return _in_order(theta, np.zeros(theta.size), counts, meridian.weights().ravel() / counts)


class pbounds:
    """An interval of longitudes, given by its centre and its whole width in radians."""

    def __init__(self, pctr: float, prange: float) -> None:
        if not prange >= 0:
            raise ValueError(f"prange is {prange}, but must not be negative")
        self.pctr, self.hext = pctr % (2 * np.pi), min(prange / 2, np.pi)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, pbounds):
            return NotImplemented
        return (self.pctr, self.hext) == (other.pctr, other.hext)

    def __repr__(self) -> str:
        return f"ctr:{self.pctr:.2f} range:{self.get_range():.2f}"

    def get_ctr(self) -> float:
        """The centre."""
        return self.pctr

    def get_range(self) -> float:
        """The width."""
        return 2 * self.hext

    def contains(self, phs: ArrayLike) -> Any:
        """Whether each longitude lies within it."""
        east = (np.asarray(phs) - self.pctr) % (2 * np.pi)
        return np.minimum(east, 2 * np.pi - east) <= self.hext


class pbdGeometry:
    """A set of rings together with an interval of longitudes."""

    def __init__(self, geom: Geom, pbound: pbounds) -> None:
        self.geom, self.pbound = geom, pbound
