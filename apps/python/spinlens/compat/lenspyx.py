"""Stands in for lenspyx: `from spinlens.compat import lenspyx`."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray, RealArray, TebLike
from spinlens.grids import Healpix
from spinlens.lensing import lens

__all__ = ["alm2lenmap"]


def _healpix(geometry: Any) -> Healpix:
    match geometry:
        case ("healpix", {"nside": nside, **others}) if not others:
            return Healpix(nside)
    raise ValueError(
        f"geometry is {geometry!r}, but only ('healpix', {{'nside': ...}}) is supported. "
        "spinlens.lens takes other grids"
    )


def _potential(
    name: str, deflection: Any, threads: int, *, is_curl: bool = False
) -> ComplexArray | None:
    dlm = _arguments.alm(name, deflection)
    l = np.arange(1.0, _core.alm_lmax(dlm.size) + 1)
    potential = _core.empty_complex(dlm.shape)
    _core.filter_alm(dlm, np.append(0, 1 / np.sqrt(l * (l + 1))), potential, name, threads)
    return _arguments.potential(name, potential, "curl" if is_curl else "deflection")


def alm2lenmap(
    alm: TebLike,
    dlms: TebLike,
    geometry: tuple[str, Mapping[str, int]] = ("healpix", {"nside": 2048}),
    epsilon: float = 1e-7,
    verbose: int = 0,
    nthreads: int = 0,
    pol: bool = True,
) -> RealArray | tuple[RealArray, ...] | list[RealArray]:
    """Lensed HEALPix maps in ring order, each of shape (npix,) and in the unit of `alm`.

    Args:
        alm: one array of coefficients in healpy's order, or several.
        dlms: √(l (l + 1)) φ_lm, or that and √(l (l + 1)) Ω_lm.
        geometry: ("healpix", {"nside": nside}). Any other raises ValueError.
        epsilon: the relative rms error, from 1e-12 to 1e-3.
        verbose: if set, prints the time taken.
        nthreads: 0 or less for the default.
        pol: if true, two arrays are T and E, and three are T, E and B. Otherwise, and for any other
            number, each is a scalar.

    Returns:
        One map for one array, the tuple (T, Q, U) for polarized input, or else a list of maps.
    """
    start = time.perf_counter()
    grid = _healpix(geometry)
    threads = max(_arguments.integer("nthreads", nthreads), 0)
    deflections = _arguments.rows("dlms", dlms) or [dlms]
    if len(deflections) > 2:
        raise ValueError(f"dlms has {len(deflections)} rows, but must have one, or two with a curl")
    gradient_dlm, curl_dlm = [*deflections, None][:2]
    phi = _potential("dlms[0]", gradient_dlm, threads)
    curl = None if curl_dlm is None else _potential("dlms[1]", curl_dlm, threads, is_curl=True)

    def lensed(fields: Any) -> RealArray:
        return lens(fields, phi, grid, curl_alm=curl, epsilon=epsilon, threads=threads)

    maps: RealArray | tuple[RealArray, ...] | list[RealArray]
    fields = _arguments.rows("alm", alm)
    if fields is None:
        maps = lensed(_arguments.alm("alm", alm))
    elif pol and len(fields) in (2, 3):
        maps = tuple(lensed([*fields, None][:3]))
    else:
        maps = [lensed(_arguments.alm(f"alm[{i}]", field)) for i, field in enumerate(fields)]
    if verbose:
        print(f"alm2lenmap: {time.perf_counter() - start:.3f} s")
    return maps
