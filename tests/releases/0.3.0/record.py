"""What release 0.3.0 made, and how. `../recording.py` recorded it."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import recording
import spinlens
from recording import TINY, Call, Keys, degrees_of, noise, product_of, real_fields

LENSED = TINY | {"spectra.lensing_amplitude": 100}
SPHERE = {"nside": 4, "frame": "galactic"}
PATCH = {"type": "car", "resolution_arcmin": 900, "frame": "ecliptic"}
PATCH |= {"declination": [-60, 30], "right_ascension": [-120, 120]}
NOISY = {"instrument.beam_fwhm_arcmin": 600, "instrument.noise_uk_arcmin": 30}
CHANNELS = {"f090": {"frequency_ghz": 93, "splits": 2}, "f220": {"frequency_ghz": 225}}
DUST = {"law": "dust", "reference_ghz": 353, "beta": 1.5, "temperature_k": 19.6}
FOREGROUNDS = {
    "dust": {"spectra": "dust.txt"} | DUST,
    "sz": {"map": "kappa_galactic.fits", "law": "tsz"},
}
SURVEY = NOISY | {"instrument.channels": CHANNELS, "foregrounds": FOREGROUNDS}
SHELLS = {"shells": "shells.txt", "omega_m": 0.3}
FILTERED = {"data": "observed_map", "lmin_b": 4, "mean_field_draws": 2}
OBSERVED = ["lensed_map", "observed_map", "foreground_map"]
ESTIMATES = ["lensed_map", "filtered_alm", "phi_estimate_alm", "b_template_alm", "delensed_cl"]
TRACED = ["lensed_map", "phi_alm", "curl_alm", "born_phi_alm", "curl_cl"]
IN_FITS = {"output.format": "fits"}

CAMPAIGNS: dict[str, Keys] = {
    "foregrounds_hdf5": LENSED | SURVEY | {"grid": PATCH, "output.products": OBSERVED},
    "foregrounds_fits": LENSED | SURVEY | IN_FITS | {"grid": SPHERE, "output.products": OBSERVED},
    "single_precision": LENSED
    | {"grid": SPHERE, "lensing.epsilon": 1e-5, "campaign.count": 2}
    | {"output": {"precision": "float32", "products": ["lensed_map"]}},
    "filtered_hdf5": LENSED
    | NOISY
    | {"grid": PATCH, "reconstruction": FILTERED | {"estimator": "gmv"}}
    | {"output.products": ESTIMATES},
    "iterative_fits": LENSED
    | NOISY
    | IN_FITS
    | {"grid": SPHERE, "reconstruction": FILTERED | {"method": "iterative", "tolerance": 1e-4}}
    | {"output.products": ESTIMATES},
    "planes_hdf5": TINY | {"grid": SPHERE, "planes.count": 3, "output.products": TRACED},
    "shells_fits": TINY | IN_FITS | {"grid": SPHERE, "planes": SHELLS, "output.products": TRACED},
}
FAULTY_CAMPAIGNS: dict[str, Keys] = {}

# What these promise is set by a solver's tolerance, or by the rings of the rays.
LOOSER = {"filtered_hdf5": 1e-2, "iterative_fits": 3e-2, "planes_hdf5": 1e-3, "shells_fits": 1e-3}

# Each of these is set alone, on top of TINY. They hold the keys that the release added.
DIGEST_KEYS: list[Keys] = [
    {"lmax": 1024, "lmax_buffer": None},
    {"grid": SPHERE},
    {"grid": PATCH, "grid.mask": ["mask_galactic.fits", "depth.fits"]},
    SURVEY | {"grid": SPHERE},
    {"foregrounds": {"cmb": {"alm": "cmb_kelvin.fits", "unit": "K", "frame": "galactic"}}}
    | {"grid": SPHERE},
    NOISY | {"instrument.knee": [5, -2], "instrument.knee_lmin": 4},
    NOISY | {"grid": SPHERE, "instrument.hits_map": "depth.fits"},
    {"grid": SPHERE, "instrument.pixel_window": "healpix"},
    {"planes": {"count": 4, "lmax": 12, "rings": 40}},
    {"grid": SPHERE, "planes": SHELLS | {"window": "healpix", "source_distance": 9000}},
    NOISY | {"reconstruction": FILTERED | {"mask": "mask_galactic.fits", "tolerance": 0.01}},
    NOISY | {"reconstruction": FILTERED | {"method": "iterative", "estimator": "p"}},
    NOISY | {"instrument.channels": CHANNELS, "reconstruction": FILTERED | {"channel": "f220"}},
]


def write_inputs(folder: Path) -> None:
    """The files that the configs name. Their bytes enter the digests."""
    shutil.copytree(recording.RELEASES / "0.2.0/inputs", folder, dirs_exist_ok=True)
    shutil.copytree(Path(__file__).parent / "inputs", folder, dirs_exist_ok=True)
    dust = [
        f"{l} {90 / l**2:.4e} {4 / l**2:.4e} {2 / l**2:.4e} {5 / l**2:.4e}" for l in range(2, 401)
    ]
    (folder / "dust.txt").write_text("\n".join(["# l TT EE BB TE", *dust]) + "\n")
    (folder / "shells.txt").write_text("shell.fits 500 1000 0.27\nshell.fits 1000 1500 0.48\n")


RINGS = spinlens.GaussLegendre(48, 96)
POTENTIALS = 1e-3 * real_fields(2, 30) / (1 + degrees_of(30)) ** 1.5
LMAX, SCALE = 32, 64


def stretched_spectra() -> dict[str, Any]:
    planck, l = spinlens.read_spectra("planck2018"), np.arange(LMAX + LMAX // 8 + 1)
    powers = {"TT": 2, "EE": 2, "TE": 2, "PP": 6}
    return {k: planck[k][SCALE * l] * float(SCALE) ** p * (l > 1) for k, p in powers.items()}


def survey() -> tuple[Any, Any]:
    """The weights and the maps of a lensed sky with a mask."""
    cl, l = stretched_spectra(), degrees_of(LMAX + LMAX // 8)
    t, e, phi = real_fields(3, l[-1]) * np.sqrt([cl[k][l] / 2 for k in ("TT", "EE", "PP")])
    maps = spinlens.alm2map(spinlens.lens_alm([t, e, None], phi, LMAX, alm_epsilon=1e-6), RINGS)
    depth = RINGS.weights() / np.radians(3 * SCALE / 60) ** 2
    maps += noise(4, *maps.shape).real / np.sqrt(depth)
    return np.array([depth * (RINGS.angles()[0] < 2.2)] * 3), maps


def filtered() -> Any:
    weights, maps = survey()
    cl = spinlens.lensed_spectra(stretched_spectra())
    return spinlens.Filter(cl, RINGS, LMAX, weights, lmin_b=4)(maps).filtered


def most_probable_kappa() -> Any:
    weights, maps = survey()
    options: Keys = {"tolerance": 1e-3, "mean_field_draws": 0}
    estimator = spinlens.IterativeEstimator(
        stretched_spectra(), RINGS, LMAX, weights[1:], **options
    )
    return estimator(maps[1:]).phi * degrees_of(LMAX + LMAX // 8) ** 2


def forecast() -> Any:
    white = np.full(LMAX + 1, np.radians(SCALE / 60) ** 2)
    return spinlens.forecast(stretched_spectra(), {"EE": white, "BB": white}, 2, LMAX)["BB"]


def derivative(method: str, *arguments: Any) -> Any:
    deflection = spinlens.Deflection(None, RINGS).with_potential(*POTENTIALS[:2])
    return getattr(deflection, method)(real_fields(1, 40), *arguments)


def analysis_calls() -> Iterator[Call]:
    maps, weight = noise(5, 3, *RINGS.shape).real, np.sin(RINGS.angles()[0]) ** 2
    yield "jvp", 1e-7, partial(derivative, "jvp", *POTENTIALS[1:])
    yield "vjp", 1e-7, partial(derivative, "vjp", maps)
    yield "Filter", 1e-3, filtered
    yield "IterativeEstimator", 5e-2, most_probable_kappa
    yield "forecast", 1e-3, forecast
    yield "pseudo_cl", 1e-10, lambda: spinlens.pseudo_cl(maps, RINGS, weight, 40)["BB"]
    yield (
        "gradient spectra",
        1e-9,
        lambda: spinlens.lensed_gradient_spectra(stretched_spectra())["EE"],
    )
    yield (
        "rotate_alm",
        1e-10,
        partial(spinlens.rotate_alm, real_fields(1, 40), "galactic", "ecliptic"),
    )
    yield "trace_rays", 1e-6, partial(spinlens.trace_rays, POTENTIALS, [1.0, 2.0, 3.0], 4.0, 30)
    yield "shell", 1e-14, partial(spinlens.shell_potential, POTENTIALS[0], 0.3, 0.5, (1000, 1500))


def simulator_calls() -> Iterator[Call]:
    """These read their tables from the working directory."""
    keys = {"lmax": 100, "lmax_buffer": 60, "grid": SPHERE | {"nside": 64}, "campaign.seed": 54321}
    yield "foregrounds", 1e-7, partial(product_of, keys | SURVEY, 3, "foreground_map")
    yield "drawn planes", 1e-3, partial(product_of, keys | {"planes.count": 6}, 3, "curl_alm")


def calls() -> list[Call]:
    return [*analysis_calls(), *simulator_calls()]
