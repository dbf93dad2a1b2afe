"""The cases, by the names that the command line and the manual give them."""

from dataclasses import replace
from functools import partial
from typing import Any

import command_jobs as commands
import delensing_jobs as delensing
import estimator_jobs as estimators
import filter_jobs as filters
import lensing_jobs as lensing
import numpy as np
import plane_jobs as planes
import skies
import transform_jobs as transforms
from measuring import Case
from spinlens import Car, Equiangular, GaussLegendre, Healpix, Rings

FURTHER_CASES = """\
The manual gives the results of every case but these. The first five have a peer to stay ahead of.
  lens-car           lens on a full-sky CAR grid, beside pixell
  memory             a campaign of one large sky, beside lenspyx
  planes-transforms  trace_rays, beside only the transforms that ducc0 would need
  spinsfast          the transforms of a complex field on one thread, beside spinsfast
  stand-ins          scripts for lenspyx and pixell, with and without spinlens.compat
  boost              what a boost adds to lens
  footprints         lens on a patch and on a band, and on the full sky
  observed           a realization of three channels with two splits each
  overhead           the bookkeeping for each sky of a long campaign
"""
SUMMED_PIXELS = 480
FOOTPRINTS: dict[str, dict[str, Any]] = {
    "full sky": {},
    "patch": {"declination": (-65, -45), "right_ascension": (-40, 40)},
    "band": {"declination": (-63, 23)},
}
CHANNELS = {
    "f090": {"frequency_ghz": 93, "beam_fwhm_arcmin": 2.2, "noise_uk_arcmin": 8},
    "f150": {"frequency_ghz": 145, "beam_fwhm_arcmin": 1.4, "noise_uk_arcmin": 10},
    "f220": {"frequency_ghz": 225, "beam_fwhm_arcmin": 1.0, "noise_uk_arcmin": 22},
}


def lens(band_limit: int, grid: Healpix | Car, name: str, turns: int, rounds: int = 1) -> Case:
    return Case(
        f"L = {band_limit}, {name}",
        partial(lensing.lens, band_limit, grid, epsilon=skies.EPSILON),
        peer=partial(lensing.lens_by_peer, band_limit, grid),
        truth=partial(lensing.lens_by_sums, band_limit, grid, SUMMED_PIXELS),
        rounds=rounds,
        turns=turns,
        samples=SUMMED_PIXELS,
    )


def lens_healpix(band_limit: int, nside: int, turns: int, rounds: int = 1) -> Case:
    return lens(band_limit, Healpix(nside), f"nside {nside}", turns, rounds)


def footprint(band_limit: int, rows: int, name: str) -> Case:
    grid = Car(10800 / rows, **FOOTPRINTS[name])
    return replace(lens(band_limit, grid, name, turns=2), peer=None)


def boost(band_limit: int, nside: int) -> Case:
    return Case(f"L = {band_limit}", partial(lensing.boosted, band_limit, Healpix(nside)), turns=8)


def lens_alm(band_limit: int, lmax: int) -> Case:
    by_lenspyx = partial(lensing.lens_alm_by_lenspyx, band_limit, lmax)
    return Case(
        f"L = {band_limit} to lmax {lmax}",
        partial(lensing.lens_alm, band_limit, lmax),
        peer=partial(by_lenspyx, 2 * band_limit + lmax, skies.PEER_EPSILON),
        truth=partial(by_lenspyx, 3 * band_limit + lmax, 1e-11),
        turns=3,
    )


def deflection(lmax: int) -> list[Case]:
    title, grid = f"Deflection, L = {lmax}", GaussLegendre(lmax * 7 // 6 + 1, lmax * 12 // 5)
    peer = partial(lensing.deflection_alms_by_lenspyx, lmax, grid)
    return [
        Case(title, partial(lensing.deflection_set_up, lmax, grid), turns=3),
        Case(title, partial(lensing.deflection_maps, lmax, grid), turns=4),
        Case(title, partial(lensing.deflection_alms, lmax, grid), peer, turns=4),
    ]


def campaign(band_limit: int, nside: int, count: int, rounds: int) -> Case:
    config = skies.config(band_limit, nside) | {"campaign.count": count}
    peer = partial(lensing.campaign_by_lenspyx, band_limit, nside, count)
    title = f"{count} × L = {band_limit}, nside {nside}"
    return Case(title, partial(commands.campaign, config), peer, rounds=rounds)


def in_single(case: Case) -> Case:
    """The same work in single precision. Another build does it at its default epsilon."""
    assert isinstance(case.job, partial)
    plain = partial(case.job.func, *case.job.args)
    return replace(case, job=partial(plain, precision="float32"), baseline=plain)


def on_gpu(case: Case) -> Case:
    """The same work on the GPU, whose peer is the CPU."""
    assert isinstance(case.job, partial)
    return replace(case, job=partial(case.job, device="gpu"), peer=case.job, truth=None)


def gpu_lens(band_limit: int, nside: int) -> list[Case]:
    case, grid = lens_healpix(band_limit, nside, turns=3), Healpix(nside)
    there = partial(lensing.lens_on_the_card, band_limit, grid)
    return [
        replace(case, job=partial(lensing.lens, band_limit, grid, device="gpu")),
        Case(f"{case.title}, on the card", there, turns=5),
        Case(f"{case.title}, on the card, float32", partial(there, precision="float32"), turns=5),
    ]


def cap(lmax: int, degrees: float) -> Case:
    """A cap about the south pole, in pixels of about pi / (1.5 lmax)."""
    step = np.pi / (1.5 * lmax)
    radii = np.arange(np.radians(degrees), step / 4, -step)
    grid = Rings(np.pi - radii, np.ceil(2 * np.pi * np.sin(radii) / step).astype(int))
    job, peer = (
        partial(f, lmax, grid) for f in (lensing.deflection_maps, lensing.cap_maps_by_lenspyx)
    )
    return Case(f"L = {lmax}, cap of {degrees}°", job, peer, turns=5)


def stand_ins(lmax: int, nside: int, car_rows: int) -> Case:
    scripts = partial(lensing.scripts, lmax, nside, car_rows)
    return Case(f"stand-in, L = {lmax}", partial(scripts, True), partial(scripts, False))


def estimator(lmax: int) -> Case:
    job = partial(estimators.estimate, lmax)
    return Case(f"lmax {lmax}", partial(job, False), partial(job, True), turns=2)


def filter_times(name: str, survey: filters.Survey, factor: int) -> list[Case]:
    iterations = partial(filters.diagonal_iterations, survey, factor)
    return [
        Case(name, partial(filters.solve, survey, factor, checks=False)),
        Case(f"{name}, diagonal, on ducc0", iterations, per=filters.TIMED_ITERATIONS),
    ]


def filter_errors(name: str, survey: filters.Survey, factor: int, model: int) -> list[Case]:
    return [
        Case(name, partial(filters.solve, survey, factor)),
        Case(f"{name}, scale model", partial(filters.count_iterations, survey, model * factor)),
    ]


def rays(count: int, lmax: int, peer: Any = None, title: str = "") -> Case:
    job = partial(planes.trace, count, lmax)
    return Case(f"{count} planes, L = {lmax}{title}", job, peer and partial(peer, count, lmax))


def smooth_length(least: int) -> int:
    """The least length from here on that has no prime factor above 7."""
    return next(n for n in range(least, 2 * least + 1) if 210**20 % n == 0)


def transform(lmax: int, *spins: int) -> Case:
    """On the smallest exact grid with quick FFTs. ducc0's layout differs, so no result is kept."""
    grid = Equiangular(smooth_length(lmax + 1) + 1, smooth_length(2 * lmax + 1))
    return Case(
        f"L = {lmax}, {f'spins {list(spins)}' if spins else 'a real scalar'}",
        partial(transforms.transforms, lmax, spins, grid),
        partial(transforms.transforms_by_ducc0, lmax, spins, grid),
        turns=5,
        burst=100 if lmax <= 128 else 1,
        samples=0,
    )


def spinsfast(lmax: int) -> Case:
    field = lmax, (2,), Equiangular(2 * lmax + 1, 2 * lmax + 1)
    job = partial(transforms.transforms, *field, threads=1)
    peer = partial(transforms.transforms_by_spinsfast, *field)
    return Case(f"L = {lmax}, spin 2, one thread", job, peer, turns=3)


def sizes(lmax: int, buffer: int, count: int) -> tuple[str, dict[str, Any]]:
    """A campaign's title and config."""
    config = {"lmax": lmax, "lmax_buffer": buffer, "campaign.count": count}
    return f"{count} × lmax {lmax} + {buffer}", config


def sizing(product: str, lmax: int, buffer: int, nside: int, count: int) -> Case:
    title, config = sizes(lmax, buffer, count)
    config |= {"grid.nside": nside, "output.products": [product]}
    job = partial(commands.sized_campaign, config)
    return Case(f"each {product} of {title}, nside {nside}", job, per=count)


def overhead(count: int) -> Case:
    title, config = sizes(8, 8, count)
    return Case(f"each of {title}", partial(commands.resumed_campaign, config), per=count)


def validation(lmax: int, buffer: int, count: int, change: dict[str, Any] | None = None) -> Case:
    title, config = sizes(lmax, buffer, count)
    return Case(f"{title} {change or ''}", partial(commands.validation, config | (change or {})))


def false_alarms(lmax: int, buffer: int, count: int, trials: int) -> Case:
    title, config = sizes(lmax, buffer, count)
    return Case(f"{trials} campaigns of {title}", partial(commands.false_alarms, config, trials))


def all_cases(scale: float) -> dict[str, list[Case]]:
    def n(size: int) -> int:
        return max(round(size * scale), 16)

    coarser = 2 ** min(max(round(-np.log2(scale)), 0), 4)
    survey = {
        "lmax": n(2048),
        "lmax_buffer": n(1024),
        "grid.nside": n(1024),
        "instrument": {"splits": 2, "channels": CHANNELS},
        "instrument.knee": [1000, -3],
        "output.products": ["observed_map"],
        "output.precision": "float32",
    }
    wrong: list[dict[str, Any]] = [
        {"lensing.method": "none"},
        {"lensing.method": "gradient"},
        {"spectra.lensing_amplitude": 1.02},
    ]
    return {
        "lens-5120": [lens_healpix(n(5120), n(2048), turns=2)],
        "lens-2560": [lens_healpix(n(2560), n(1024), turns=3)],
        "lens-768": [lens_healpix(n(768), n(256), turns=10, rounds=5)],
        "lens-alm": [lens_alm(n(3072), n(2048))],
        "lens-car": [lens(n(2560), Car(10800 / n(2700)), "CAR", turns=2)],
        "footprints": [
            footprint(n(5120), n(10800), "full sky"),
            footprint(n(5120), n(10800), "patch"),
            footprint(n(10_000), n(10800), "band"),
        ],
        "boost": [boost(n(2560), n(1024))],
        "deflection": deflection(n(3000)),
        "single": [
            in_single(lens_healpix(n(2560), n(1024), turns=3)),
            in_single(deflection(n(3000))[2]),
        ],
        "caps": [cap(n(4000), 33), cap(n(4000), 10)],
        "gpu": gpu_lens(n(5120), n(2048)),
        "gpu-against-cpu": [
            on_gpu(lens_healpix(n(5120), n(2048), turns=3)),
            on_gpu(lens_alm(n(3072), n(2048))),
            *map(on_gpu, deflection(n(3000))[1:]),
            on_gpu(campaign(n(2560), n(1024), count=8, rounds=1)),
        ],
        "planes": [rays(20, n(2048), planes.trace_by_ducc0), rays(2, n(2048))],
        "planes-transforms": [rays(20, n(2048), planes.transforms_by_ducc0, ", ducc0 alone")],
        "stand-ins": [stand_ins(n(2560), n(1024), n(2700))],
        "transforms": [
            transform(n(4096)),
            transform(n(4096), 2),
            transform(n(2048), 0, 1, 2, 3, 13),
            transform(n(128), 2),
            transform(n(32), 2),
        ],
        "spinsfast": [spinsfast(n(1024))],
        "estimator-3000": [estimator(n(3000))],
        "filter": filter_times("Planck", filters.PLANCK, coarser)
        + filter_times("deep patch", filters.DEEP, coarser),
        "filter-errors": filter_errors("Planck", filters.PLANCK, coarser, model=4)
        + filter_errors("deep patch", filters.DEEP, coarser, model=8),
        "filter-memory": [
            Case("nside 2048", partial(filters.solve, filters.FINE, coarser, 0.6, False))
        ],
        "delens-full": [
            Case("full sky", partial(delensing.converge, delensing.FULL, coarser)),
            Case("full sky, the recipe", partial(delensing.recipe, delensing.FULL, coarser)),
        ],
        "delens-patch": [
            Case("patch", partial(delensing.delens, delensing.PATCH, coarser)),
            Case("patch", partial(delensing.converge, delensing.PATCH, coarser)),
            Case(
                "patch, the recipe",
                partial(delensing.recipe_iterations, delensing.PATCH, coarser),
                per=delensing.TIMED_ITERATIONS,
            ),
            Case("patch, scale model", partial(delensing.recipe, delensing.PATCH, 8 * coarser)),
        ],
        "delens-published": [
            Case("lmax 4000", partial(delensing.delens, delensing.PUBLISHED, coarser))
        ],
        "amplitudes": [Case(f"lmax {n(2048)}", partial(estimators.amplitudes, n(2048), n(512), 4))],
        "observed": [Case("six maps", partial(lensing.realization, survey), turns=3)],
        "campaign": [campaign(n(2560), n(1024), count=8, rounds=2)],
        "memory": [campaign(n(5120), n(2048), count=1, rounds=1)],
        "sizing": [
            sizing(product, n(lmax), n(buffer), n(nside), count)
            for product, lmax, buffer, nside in [
                ("lensed_map", 1024, 1024, 512),
                ("lensed_map", 2048, 512, 1024),
                ("lensed_alm", 2048, 1024, 1024),
                ("lensed_map", 4096, 1024, 2048),
            ]
            for count in (1, 8)
        ],
        "overhead": [overhead(n(1000)), overhead(n(10_000))],
        "validate-large": [validation(n(2048), n(1024), n(100))],
        "validate-wrong": [validation(n(1024), n(512), n(48), change) for change in [{}, *wrong]],
        "validate-many": [validation(32, 16, n(10_000))],
        "false-alarms": [
            false_alarms(*campaign_sizes, trials=n(100))
            for campaign_sizes in [(128, 64, 4), (128, 64, 8), (48, 32, n(100))]
        ],
    }
