"""Lensing by spinlens and by its peers.

A job imports its peer itself, so that no other side's memory counts that package.
"""

import warnings
from functools import partial
from typing import Any

import numpy as np
import spinlens
from exact_lensing import deflection_alm, lens_exactly, pixel_angles
from measuring import Steps, sampled_indices
from skies import EPSILON, PEER_EPSILON, draw, planck_spectra


def lens(band_limit: int, grid: spinlens.Grid, **options: Any) -> Steps:
    return {"lens": partial(spinlens.lens, *draw(band_limit, **options), grid, **options)}


def lens_on_the_card(band_limit: int, grid: spinlens.Grid, **options: Any) -> Steps:
    """From arrays of CuPy to an array of CuPy. The call returns when the maps are whole."""
    import cupy

    teb, phi = map(cupy.asarray, draw(band_limit, **options))

    def lens_there() -> None:
        spinlens.lens(teb, phi, grid, device="gpu", **options)

    return {"lens": lens_there}


def lens_by_peer(band_limit: int, grid: spinlens.Healpix | spinlens.Car) -> Steps:
    """lenspyx serves HEALPix, and pixell the full sky in CAR."""
    teb, phi = draw(band_limit)
    if isinstance(grid, spinlens.Healpix):
        from lenspyx import alm2lenmap

        d, geometry = deflection_alm(phi), ("healpix", {"nside": grid.nside})
        return {"lens": partial(alm2lenmap, teb, d, geometry, epsilon=PEER_EPSILON)}

    from pixell import enmap, lensing

    shape, wcs = enmap.fullsky_geometry(res=np.radians(grid.resolution_arcmin / 60), dims=(3,))
    return {"lens": lambda: lensing.lens_map_curved(shape, wcs, phi, teb, epsilon=PEER_EPSILON)[0]}


def lens_by_sums(band_limit: int, grid: spinlens.Grid, samples: int) -> Steps:
    angles = pixel_angles(grid, sampled_indices(int(np.prod(grid.shape)), samples))
    return {"lens": partial(lens_exactly, *draw(band_limit), *angles)}


def boosted(band_limit: int, grid: spinlens.Grid) -> Steps:
    lens_sky = partial(spinlens.lens, *draw(band_limit), grid)
    return {
        "at rest": lens_sky,
        "boosted": partial(lens_sky, boost=spinlens.Boost(0.001235, "galactic")),
        "boosted, 150 GHz": partial(lens_sky, boost=spinlens.Boost(0.001235, "galactic", 150)),
    }


def lens_alm(band_limit: int, lmax: int, **options: Any) -> Steps:
    """T is lensed too, but only E and B are compared."""
    teb, phi = draw(band_limit)
    return {"lens_alm": lambda: spinlens.lens_alm(teb, phi, lmax, epsilon=EPSILON, **options)[1:]}


def lens_alm_by_lenspyx(band_limit: int, lmax: int, degree: int, epsilon: float) -> Steps:
    """Lenses onto Gauss-Legendre rings that integrate `degree`, thinned towards the poles."""
    import lenspyx

    teb, phi = draw(band_limit)
    d, geometry = deflection_alm(phi), ("thingauss", {"lmax": degree // 2, "smax": 2})

    def lens_and_analyse() -> Any:
        t, q, u = lenspyx.alm2lenmap(teb, d, geometry, epsilon=epsilon)
        rings = lenspyx.get_geom(geometry)
        rings.adjoint_synthesis(t[None], 0, lmax, lmax, 0)
        return rings.adjoint_synthesis(np.array([q, u]), 2, lmax, lmax, 0)

    return {"lens_alm": lens_and_analyse}


def deflection_set_up(lmax: int, grid: spinlens.GaussLegendre) -> Steps:
    teb, phi = draw(lmax)

    def set_up() -> None:
        spinlens.Deflection(phi, grid)

    return {
        "set-up": set_up,
        "set-up and lens": lambda: spinlens.Deflection(phi, grid).lens(teb[1:], spin=2),
    }


def deflection_maps(lmax: int, grid: spinlens.Grid, **options: Any) -> Steps:
    teb, phi = draw(lmax, **options)
    deflection = spinlens.Deflection(phi, grid, **options)
    maps = np.random.default_rng(0).standard_normal((2, *grid.shape)).astype(phi.real.dtype)
    return {
        "lens": partial(deflection.lens, teb[1:], spin=2),
        "adjoint": partial(deflection.adjoint, maps, lmax, spin=2),
    }


def cap_maps_by_lenspyx(lmax: int, grid: spinlens.Rings) -> Steps:
    """Its adjoint leaves out the parallel transport, so it does less work and differs a little."""
    from lenspyx.remapping import deflection, utils_geom

    teb, phi = draw(lmax)
    theta, starts, counts = np.unique(grid.angles()[0], return_index=True, return_counts=True)
    starts, counts = starts.astype(np.uint64), counts.astype(np.uint64)
    rings = utils_geom.Geom(theta, 0 * theta, counts, starts, np.ones_like(theta))
    peer = deflection(rings, deflection_alm(phi), None, epsilon=PEER_EPSILON)
    maps = np.random.default_rng(0).standard_normal((2, *grid.shape))
    return {
        "lens": partial(peer.gclm2lenmap, teb[1:], None, 2, False),
        "adjoint": lambda: peer.lenmap2gclm(maps.copy(), 2, lmax, lmax),
    }


def deflection_alms(lmax: int, grid: spinlens.GaussLegendre, **options: Any) -> Steps:
    teb, phi = draw(lmax, **options)
    deflection = spinlens.Deflection(phi, grid, **options)
    return {
        "lens_alm": partial(deflection.lens_alm, teb[1:], lmax, spin=2),
        "adjoint_alm": partial(deflection.adjoint_alm, teb[1:], lmax, spin=2),
    }


def deflection_alms_by_lenspyx(lmax: int, grid: spinlens.GaussLegendre) -> Steps:
    from lenspyx import cachers
    from lenspyx.remapping.deflection_029 import deflection
    from lenspyx.remapping.utils_geom import Geom

    teb, phi = draw(lmax)
    geometry = Geom.get_gl_geometry(grid.ntheta - 1, nphi=grid.nphi)
    kept = cachers.cacher_mem(safe=False)  # Keeps the deflected angles from call to call.
    peer = deflection(geometry, deflection_alm(phi), lmax, epsilon=PEER_EPSILON, cacher=kept)
    lensgclm = partial(peer.lensgclm, teb[1:], lmax, 2, lmax, lmax)
    return {"lens_alm": lensgclm, "adjoint_alm": partial(lensgclm, backwards=True)}


def realization(config: dict[str, Any]) -> Steps:
    simulator = spinlens.Simulator(config)
    return {"realization": lambda: list(simulator.realization(0).values())}


def campaign_by_lenspyx(band_limit: int, nside: int, count: int) -> Steps:
    """A campaign as people write one: a loop of healpy.synalm, lenspyx and h5py."""

    def run() -> None:
        import h5py
        import healpy
        import lenspyx

        l, cl = np.arange(band_limit + 1.0), planck_spectra(band_limit)
        by_diagonal = [cl.get(name, 0 * l) for name in "TT EE BB PP TE EB BP TB EP TP".split()]
        for index in range(count):
            alms = healpy.synalm(by_diagonal, lmax=band_limit, new=True)
            healpy.almxfl(alms[3], np.sqrt(l * (l + 1)), inplace=True)
            maps = lenspyx.alm2lenmap(alms[:3], alms[3], geometry=("healpix", {"nside": nside}))
            with h5py.File(f"sim_{index:05d}.h5", "w") as file:
                data = file.create_dataset("lensed_map/data", (3, len(maps[0])), float)
                for row, field in enumerate(maps):
                    data[row] = field
            del alms, maps

    return {"run": run}


def scripts(lmax: int, nside: int, car_rows: int, stand_ins: bool) -> Steps:
    """Typical scripts for lenspyx and pixell, each with every conversion and plan that it needs."""
    import lenspyx
    from pixell import enmap, lensing

    warnings.filterwarnings("ignore", "In the future")  # pixell will change a default.
    if stand_ins:
        lenspyx, lensing = spinlens.compat.lenspyx, spinlens.compat.pixell
    teb, phi = draw(lmax)
    l, cls = np.arange(lmax + 1.0), {key.lower(): cl for key, cl in planck_spectra(lmax).items()}
    ps = np.array([[cls.get(a + b, cls.get(b + a, 0 * l)) for a in "pteb"] for b in "pteb"])
    healpix = "healpix", {"nside": nside}
    car = enmap.fullsky_geometry(res=np.pi / car_rows, dims=(3,))

    def dlm() -> Any:
        return lenspyx.utils_hp.almxfl(phi, np.sqrt(l * (l + 1)), None, False)

    def deflection() -> Any:
        geom = lenspyx.get_geom(("thingauss", {"lmax": lmax * 6 // 5, "smax": 2}))
        return lenspyx.remapping.deflection(geom, dlm(), None, epsilon=PEER_EPSILON)

    def lensgclm() -> Any:
        """Two steps of an iterative filter: forwards and backwards, twice."""
        operator, eb = deflection(), teb[1:]
        for backwards in 2 * (False, True):
            eb = operator.lensgclm(eb, None, 2, lmax, lmax, backwards=backwards)
        return eb

    def lenmap2gclm() -> Any:
        operator = deflection()
        return operator.lenmap2gclm(operator.gclm2lenmap(teb[1:], None, 2, False), 2, lmax, lmax)

    return {
        "alm2lenmap": lambda: lenspyx.alm2lenmap(teb, dlm(), geometry=healpix),
        "synfast": lambda: lenspyx.synfast(cls, geometry=healpix, seed=1)["QU"],
        "lensgclm": lensgclm,
        "lenmap2gclm": lenmap2gclm,
        "lens_map_curved": lambda: lensing.lens_map_curved(*car, phi, teb)[0],
        "rand_map": lambda: lensing.rand_map(*car, ps, seed=1)[0],
    }
