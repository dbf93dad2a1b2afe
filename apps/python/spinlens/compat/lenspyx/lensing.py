"""Stands in for lenspyx.lensing: lensed maps in one call."""

import time
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _arguments
from spinlens._arguments import RealArray, TebLike
from spinlens.compat import _peers
from spinlens.compat.lenspyx import _alms, _draws
from spinlens.compat.lenspyx._pixels import Pixels
from spinlens.compat.lenspyx.remapping.deflection_029 import deflection
from spinlens.compat.lenspyx.remapping.utils_geom import Geom
from spinlens.compat.lenspyx.utils_hp import Alm, almxfl
from spinlens.deflection import Deflection
from spinlens.grids import Grid, Healpix
from spinlens.transforms import alm2map

__all__ = [
    "Alm",
    "Geom",
    "alm2lenmap",
    "alm2lenmap_spin",
    "almxfl",
    "deflection",
    "get_geom",
    "synfast",
]

__getattr__ = _peers.missing_from(__name__)

_Geometry: TypeAlias = tuple[str, Mapping[str, Any]]
_DEFAULT: _Geometry = ("healpix", {"nside": 2048})


def get_geom(geometry: _Geometry = _DEFAULT) -> Geom:
    """The rings of (name, arguments), which `Geom.get_<name>_geometry` makes."""
    names = Geom.get_supported_geometries().split()
    match geometry:
        case (str(name), Mapping() as arguments) if name in names:
            try:
                geom: Geom = getattr(Geom, f"get_{name}_geometry")(**arguments)
            except TypeError as error:
                raise ValueError(f"geometry is {geometry!r}: {error}") from None
            return geom
    raise ValueError(
        f"geometry is {geometry!r}, but must be a name and a dict. The names are {', '.join(names)}"
    )


def _grid(geometry: _Geometry) -> Grid:
    match geometry:
        case ("healpix", {"nside": nside, **others}) if not others:
            return Healpix(nside)
    return Pixels(get_geom(geometry)).grid


def _deflection(dlms: TebLike, geometry: _Geometry, epsilon: float, nthreads: int) -> Deflection:
    grid, threads = _grid(geometry), _peers.thread_count(nthreads)
    rows = _arguments.rows("dlms", dlms) or [dlms]
    if len(rows) > 2:
        raise ValueError(f"dlms has {len(rows)} rows, but must have one, or two with a curl")
    gradient_dlm, curl_dlm = [*rows, None][:2]
    phi = _alms.potential("dlms[0]", gradient_dlm, None, threads)
    curl = _alms.potential("dlms[1]", curl_dlm, None, threads, is_curl=True)
    return Deflection(phi, grid, curl_alm=curl, epsilon=_peers.tolerance(epsilon), threads=threads)


def _report(name: str, start: float, verbose: int) -> None:
    if verbose:
        print(f"{name}: {time.perf_counter() - start:.3f} s")


def alm2lenmap(
    alm: TebLike,
    dlms: TebLike,
    geometry: _Geometry = _DEFAULT,
    epsilon: float = 1e-7,
    verbose: int = 0,
    nthreads: int = 0,
    pol: bool = True,
) -> RealArray | tuple[RealArray, ...] | list[RealArray]:
    """Lensed maps in double precision, each of shape (npix,) and in the unit of `alm`.

    Args:
        alm: one array of coefficients in healpy's order, or several.
        dlms: √(l (l + 1)) φ_lm, or that and √(l (l + 1)) Ω_lm.
        geometry: as in `get_geom`.
        epsilon: the relative rms error, from 1e-12.
        verbose: if set, prints the time taken.
        nthreads: 0 or less for the default.
        pol: if true, two arrays are T and E, and three are T, E and B. Otherwise, and for any other
            number, each is a scalar.

    Returns:
        One map for one array, the tuple (T, Q, U) for polarized input, or else a list of maps.
    """
    start = time.perf_counter()
    lensed = _deflection(dlms, geometry, epsilon, nthreads).lens
    maps: RealArray | tuple[RealArray, ...] | list[RealArray]
    rows = _arguments.rows("alm", alm) or []
    fields = [
        None if row is None else _alms.one_row(f"alm[{i}]", row) for i, row in enumerate(rows)
    ]
    if not fields:
        maps = lensed(_arguments.alm("alm", alm))
    elif pol and len(fields) in (2, 3):
        maps = tuple(lensed([*fields, None][:3]))
    else:
        maps = [lensed(_arguments.alm(f"alm[{i}]", field)) for i, field in enumerate(fields)]
    _report("alm2lenmap", start, verbose)
    return maps


def alm2lenmap_spin(
    gclm: TebLike,
    dlms: TebLike,
    spin: int,
    geometry: _Geometry = _DEFAULT,
    epsilon: float = 1e-7,
    verbose: int = 0,
    nthreads: int = 0,
) -> Any:
    """The two lensed maps of a field with spin, from its gradient and perhaps its curl.

    They are single precision if `gclm` is, or if `epsilon` is above 1e-6, and are interleaved in
    memory. With spin 0, the arguments and the shapes are those of `alm2lenmap`.
    """
    single = _alms.is_single(gclm) or _arguments.number("epsilon", epsilon) > _alms.SINGLE_ABOVE
    if spin == 0:
        scalars = alm2lenmap(gclm, dlms, geometry, epsilon, verbose, nthreads)
        if isinstance(scalars, np.ndarray):
            return _alms.in_precision(scalars, single)
        return type(scalars)(_alms.in_precision(scalar, single) for scalar in scalars)
    start = time.perf_counter()
    field = _alms.field("gclm", gclm, None, spin)
    maps = _deflection(dlms, geometry, epsilon, nthreads).lens(field, spin=spin)
    _report("alm2lenmap_spin", start, verbose)
    return _alms.interleaved(maps, single)


def synfast(
    cls: Mapping[str, ArrayLike],
    lmax: int | None = None,
    mmax: int | None = None,
    geometry: _Geometry = _DEFAULT,
    epsilon: float = 1e-7,
    nthreads: int = 0,
    alm: bool = False,
    seed: Any = None,
    verbose: int = 0,
) -> Any:
    """Draws a sky and lenses it. A seed gives the sky that it gives in lenspyx.

    Args:
        cls: raw C_l from l = 0. A key is two of the letters t, e, b, p (φ) and o (Ω).
        lmax: of the unlensed sky. It is at most that of the spectra, which is the default.
        mmax: likewise.
        geometry: as in `get_geom`.
        epsilon: the relative rms error. Above 1e-6, lensed maps are single precision.
        nthreads: 0 or less for the default.
        alm: if true, the result is (maps, (unlensed coefficients, their letters)).
        seed: for `numpy.random.default_rng`.
        verbose: if set, prints the time taken.

    Returns:
        A dict with "T" and "QU", for those that have power. Without φ and Ω nothing is lensed, and
        T has the shape (1, npix).
    """
    start = time.perf_counter()
    grid, threads = _grid(geometry), _peers.thread_count(nthreads)
    alms, letters, mmax = _draws.draw(cls, lmax, mmax, seed, np.float64)
    rows = {letter: _alms.padded(letter, row, mmax) for letter, row in zip(letters, alms)}
    teb, spin = [rows.get(letter) for letter in "teb"], None
    if "e" not in rows:
        teb = teb[:1]
    elif "t" not in rows:
        teb, spin = teb[1:], 2

    maps: dict[str, NDArray[Any]] = {}
    if "p" in rows and ("t" in rows or "e" in rows):
        options: dict[str, Any] = {"epsilon": _peers.tolerance(epsilon), "threads": threads}
        tqu = Deflection(rows["p"], grid, curl_alm=rows.get("o"), **options).lens(teb, spin=spin)
        single = epsilon > _alms.SINGLE_ABOVE
        if "t" in rows:
            maps["T"] = tqu[0].astype(np.float32 if single else np.float64)
        if "e" in rows:
            maps["QU"] = _alms.interleaved(tqu[-2:], single)
    elif "t" in rows or "e" in rows:
        tqu = alm2map(teb, grid, spin=spin, threads=threads)
        if "t" in rows:
            maps["T"] = tqu[:1]
        if "e" in rows:
            maps["QU"] = tqu[-2:]
    _report("synfast", start, verbose)
    return (maps, (alms, letters)) if alm else maps
