"""The cases of the lensing comparison. Each runs spinlens and its peer by turns on one input."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import lenspyx
import numpy as np
import spinlens
from exact_lensing import SampledTruth, deflection_alm
from lenspyx.remapping.utils_geom import Geom
from pixell import enmap, lensing

# Asked for 1e-7, lenspyx delivers about 3e-8.
EPSILON, PEER_EPSILON = 3e-8, 1e-7
TENSOR_RATIO = 0.01


@dataclass
class Result:
    """Seconds or gigabytes, and the errors measured."""

    ours: float
    theirs: float | None = None
    our_error: float | None = None
    their_error: float | None = None
    first_ratio: float | None = None  # Of each side's first call in the process


def config(band_limit: int, nside: int) -> dict[str, Any]:
    """Planck's sky with tensors, so that B is not zero."""
    buffer = min(1024, band_limit // 3)
    return {
        "lmax": band_limit - buffer,
        "lmax_buffer": buffer,
        "spectra": {"r": TENSOR_RATIO},
        "lensing": {"epsilon": EPSILON},
        "grid": {"nside": nside},
    }


def draw(band_limit: int) -> tuple[np.ndarray, np.ndarray]:
    simulator = spinlens.Simulator(config(band_limit, 16384))
    products = simulator.realization(0, products=["unlensed_alm", "phi_alm"])
    return products["unlensed_alm"], products["phi_alm"]


def race(
    ours: Callable[[], Any], theirs: Callable[[], Any], error: Callable[[Any], float], repeats: int
) -> Result:
    """Each side's best time. Every call allocates its own output."""
    seconds, errors = np.empty((repeats, 2)), [0.0, 0.0]
    for repeat in range(repeats):
        for side, call in enumerate((ours, theirs)):
            start = time.perf_counter()
            result = call()
            seconds[repeat, side] = time.perf_counter() - start
            errors[side] = error(result)
            del result
    best = seconds.min(axis=0)
    return Result(best[0], best[1], errors[0], errors[1], seconds[0, 1] / seconds[0, 0])


def lens_maps(band_limit: int, nside: int, threads: int, repeats: int) -> Result:
    teb, phi = draw(band_limit)
    d, grid = deflection_alm(phi), spinlens.Healpix(nside)
    geometry = ("healpix", {"nside": nside})
    return race(
        lambda: spinlens.lens(teb, phi, grid, epsilon=EPSILON, threads=threads),
        lambda: lenspyx.alm2lenmap(teb, d, geometry, epsilon=PEER_EPSILON, nthreads=threads),
        SampledTruth(teb, phi, grid).error,
        repeats,
    )


def lens_car(band_limit: int, resolution_arcmin: float, threads: int, repeats: int) -> Result:
    teb, phi = draw(band_limit)
    shape, wcs = enmap.fullsky_geometry(res=np.radians(resolution_arcmin / 60))
    grid = spinlens.Car.from_geometry(shape, wcs)
    return race(
        lambda: spinlens.lens(teb, phi, grid, epsilon=EPSILON, threads=threads),
        lambda: lensing.lens_map_curved(
            (3, *shape), wcs, phi, teb, epsilon=PEER_EPSILON, nthreads=threads
        )[0],
        SampledTruth(teb, phi, grid).error,
        repeats,
    )


def lenspyx_alm(
    teb: np.ndarray, d: np.ndarray, degree: int, lmax: int, epsilon: float, threads: int
) -> np.ndarray:
    """Lenses onto Gauss-Legendre rings that integrate `degree`, thinned towards the poles."""
    geometry = ("thingauss", {"lmax": degree // 2, "smax": 2})
    t, q, u = lenspyx.alm2lenmap(teb, d, geometry, epsilon=epsilon, nthreads=threads)
    rings = Geom.get_thingauss_geometry(degree // 2, 2)
    return np.vstack(
        [
            rings.adjoint_synthesis(t[None], 0, lmax, lmax, threads),
            rings.adjoint_synthesis(np.array([q, u]), 2, lmax, lmax, threads),
        ]
    )


def lens_coefficients(band_limit: int, lmax: int, threads: int, repeats: int) -> Result:
    teb, phi = draw(band_limit)
    d, degree = deflection_alm(phi), 2 * band_limit + lmax
    finer = lenspyx_alm(teb, d, 3 * band_limit + lmax, lmax, 1e-11, threads)
    return race(
        lambda: spinlens.lens_alm(teb, phi, lmax, epsilon=EPSILON, threads=threads),
        lambda: lenspyx_alm(teb, d, degree, lmax, PEER_EPSILON, threads),
        lambda alm: float(np.linalg.norm(alm[1:] - finer[1:]) / np.linalg.norm(finer[1:])),
        repeats,
    )


def measure_process(*words: object) -> tuple[float, float]:
    """A command's seconds and peak gigabytes."""
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in words])
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"{words} ended with wait status {status}")
    return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


def our_campaign(
    band_limit: int, nside: int, count: int, threads: int, directory: Path
) -> tuple[float, float]:
    settings = config(band_limit, nside) | {
        "campaign": {"count": count},
        "output": {"directory": str(directory)},
    }
    overrides = [f"--set={key}={value}" for key, value in settings.items()]
    program = Path(sysconfig.get_path("scripts")) / "spinlens"
    return measure_process(program, "run", "--quiet", f"--threads={threads}", *overrides)


def campaigns(band_limit: int, nside: int, count: int, threads: int) -> np.ndarray:
    """(seconds or gigabytes, ours or theirs). The files go under the working directory."""
    script = Path(__file__).with_name("peer_campaign.py")
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        out = Path(scratch) / "out"
        ours = our_campaign(band_limit, nside, count, threads, out)
        shutil.rmtree(out)
        sizes = band_limit, nside, count, threads
        theirs = measure_process(sys.executable, script, *sizes, TENSOR_RATIO, out)
    return np.array([ours, theirs]).T


def campaign_time(band_limit: int, nside: int, count: int, threads: int) -> Result:
    """Each side's better time of two."""
    runs = [campaigns(band_limit, nside, count, threads)[0] for _ in range(2)]
    return Result(*np.min(runs, axis=0))


def campaign_memory(band_limit: int, nside: int, threads: int) -> Result:
    return Result(*campaigns(band_limit, nside, 1, threads)[1])


def large_run(band_limit: int, nside: int, threads: int) -> Result:
    """The peak memory of one realization, and the error of what it wrote."""
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        seconds, gigabytes = our_campaign(band_limit, nside, 1, threads, Path(scratch))
        print(f"L = {band_limit} took {seconds:.0f} s", file=sys.stderr)
        truth = SampledTruth(*draw(band_limit), spinlens.Healpix(nside))
        with h5py.File(Path(scratch) / "sim_00000.h5") as file:
            samples = np.array([row[truth.pixels] for row in file["lensed_map/data"]])
    return Result(gigabytes, our_error=truth.error_of_samples(samples))
