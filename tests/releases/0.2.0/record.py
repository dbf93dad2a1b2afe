"""What release 0.2.0 made, and how. `../recording.py` recorded it."""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import spinlens
from recording import (
    ALM_EPSILON,
    TINY,
    Call,
    Keys,
    degrees_of,
    noise,
    product_of,
    real_fields,
    tolerance,
)
from spinlens.compat import lenspyx

# A large amplitude makes lensing a visible effect at so low a band limit.
LENSED = TINY | {"spectra.lensing_amplitude": 100}
NOISY = {"instrument.beam_fwhm_arcmin": 600, "instrument.noise_uk_arcmin": 300}
CHANNELS = {
    "f090": {"frequency_ghz": 93, "knee": [5, -2], "splits": 2},
    "f150": {"frequency_ghz": 145, "noise_spectrum": "noise.txt", "pixel_window": "window.txt"},
}
PATCH = {"type": "car", "resolution_arcmin": 1200}
PATCH |= {"declination": [-60, 20], "right_ascension": [140, -100]}
EFFECTS = {"spectra.rotation": "faint.txt", "spectra.screening": "faint.txt"}
EFFECTS |= {"birefringence_degrees": 0.35, "boost.direction": [30, -40], "boost.beta": 0.01}
OBSERVED = ["lensed_map", "observed_map", "noise_map"]

CAMPAIGNS: dict[str, Keys] = {
    "mask_hdf5": LENSED
    | NOISY
    | {"grid": {"nside": 2, "mask": "mask_galactic.fits"}, "boost.direction": "galactic"}
    | {"instrument.depth_map": "depth.fits", "campaign": {"seed": 21, "count": 2}}
    | {"output.products": [*OBSERVED, "lensed_cl"]},
    "mask_fits": LENSED
    | {"grid": {"nside": 2, "ordering": "nested", "mask": "mask_galactic.fits"}}
    | {"output": {"format": "fits", "precision": "float32", "products": ["lensed_map"]}},
    "patch_parts_hdf5": LENSED
    | NOISY
    | {"grid": PATCH, "boost.direction": "equatorial", "instrument.channels": CHANNELS}
    | {"instrument.depth_map": "depth_patch.fits", "output.products": OBSERVED},
    "patch_parts_fits": LENSED
    | NOISY
    | {"grid": PATCH, "boost.direction": "galactic", "instrument.splits": 2}
    | {"output": {"format": "fits", "products": ["lensed_map", "observed_map"]}},
    "tracers_hdf5": LENSED
    | EFFECTS
    | {"spectra.tracers": "tracers.txt", "grid.nside": 2}
    | {"output.products": ["lensed_map", "tracer_alm", "rotation_alm", "screening_alm"]},
    "tracers_fits": LENSED
    | {"spectra.tracers": "tracers.txt", "grid.nside": 2, "campaign.count": 2}
    | {"output": {"format": "fits", "products": ["lensed_map", "tracer_alm", "lensed_cl"]}},
    "given_in_kelvin": TINY
    | {"input.cmb_alm": "cmb_kelvin.fits", "input.cmb_unit": "K", "grid.nside": 2}
    | {"input.kappa_map": "kappa_galactic.fits", "output.products": ["lensed_map"]},
}

# The release gave these too small a buffer, or misread one of their files.
FEW = {"grid.nside": 2, "output.products": ["lensed_map"]}
FAULTY_CAMPAIGNS: dict[str, Keys] = {
    "default_buffer": {"lmax": 1024, "output.products": ["lensed_cl"]},
    "misread_unit": TINY | FEW | {"input.cmb_alm": "cmb_kelvin.fits"},
    "misread_frame": TINY
    | {"grid": PATCH, "input.kappa_map": "kappa_galactic.fits", "output.products": ["lensed_map"]},
    "misread_noise": TINY | FEW | {"instrument.noise_spectrum": "noise_kelvin.txt"},
    "misread_columns": TINY | FEW | {"instrument.noise_spectrum": "noise_te.txt"},
    "misread_scaling": TINY | FEW | {"spectra.rotation": "faint_scaled.txt"},
    "misread_tracers": TINY | FEW | {"spectra.tracers": "tracers_kappa.txt"},
}

# Each of these is set alone, on top of TINY. They hold the keys that the release added.
DIGEST_KEYS: list[Keys] = [
    {"lmax_buffer": None},
    {"lmax": 400, "lmax_buffer": None},
    {"lmax": 1024, "lmax_buffer": "auto"},
    {"lmax": 1024, "lmax_buffer": 1024},
    {"lmax": 1024, "lmax_buffer": "auto", "grid.nside": 1024},
    {"lmax": 1024, "lmax_buffer": 1024, "grid.type": "car"},
    {"lmax": 1024, "lmax_buffer": 1024, "grid.type": "equiangular"},
    {"birefringence_degrees": 0.35},
    {"spectra.tracers": "tracers.txt"},
    {"spectra.rotation": "faint.txt", "spectra.screening": "faint.txt"},
    {"input.cmb_alm": "cmb_kelvin.fits", "input.cmb_unit": "K"},
    {"input.kappa_map": "kappa_galactic.fits"},
    {"input.kappa_map": "kappa_galactic.fits", "boost.direction": "galactic"},
    {"lensing.alm_epsilon": 1e-5},
    {"boost.direction": "equatorial"},
    {"boost.direction": "ecliptic", "grid.type": "car"},
    {"boost.direction": [10, 20], "boost.beta": 0.01, "boost.frequency_ghz": 150},
    {"grid.nside": 2, "grid.mask": "mask_galactic.fits"},
    {"grid": PATCH},
    NOISY | {"instrument.knee": [5, -2], "instrument.polarization_knee": [3, -1]},
    NOISY | {"grid.nside": 2, "instrument.depth_map": "depth.fits"},
    NOISY | {"grid": PATCH, "instrument.depth_map": "depth_patch.fits"},
    NOISY | {"instrument.channels": CHANNELS},
    {"instrument.noise_spectrum": "noise.txt"},
    {"instrument.pixel_window": "window.txt"},
    {"instrument.frequency_ghz": 220, "instrument.splits": 3},
    {"reconstruction": {"estimator": "eb", "lmin": 3, "lmax": 5, "lmax_phi": 4}},
]


def write_inputs(folder: Path) -> None:
    """The files that the configs name. Their bytes enter the digests."""
    shutil.copytree(Path(__file__).parent / "inputs", folder, dirs_exist_ok=True)
    degrees = range(2, 401)
    tables = {
        "faint.txt": [f"{l} {1e-4 / l**2:.6e}" for l in degrees],
        "faint_scaled.txt": ["# l D_l", *(f"{l} 1e-5" for l in degrees)],
        "window.txt": [f"{l} {1 - l / 1000:.3f} {1 - l / 900:.3f}" for l in degrees],
        "noise.txt": ["# l N_T N_P", *(f"{l} {1 + 9 / l:.4f} 2.5" for l in degrees)],
        "noise_kelvin.txt": ["# l N_T[K^2] N_P[K^2]", *(f"{l} 1e-12 2e-12" for l in degrees)],
        "noise_te.txt": ["# l TT TE", *(f"{l} 1 0.01" for l in degrees)],
        "tracers.txt": ["# l cibxcib Pxcib gxg cibxg"]
        + [f"{l} {1 / l:.4e} {1e-5 / l**3:.4e} 0.5 {0.01 / l:.4e}" for l in degrees],
        "tracers_kappa.txt": ["# l kappaxkappa kappaxg gxg"]
        + [f"{l} 1e-7 1e-7 1e-5" for l in degrees],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")


RINGS = spinlens.GaussLegendre(70, 141)
GRIDS: dict[str, spinlens.Grid] = {
    "Gauss-Legendre": RINGS,
    "patch": spinlens.Car(60, declination=(-70, -42), right_ascension=(-50, 50)),
    "plate carree": spinlens.PlateCarree(9, 14, first=(11.5, 33), steps=(-2.3, 1.7)),
    "rings": spinlens.Rings([0.2, 2.9, 1.1], [5, 40, 97], phi0=[0.1, 0, -3]),
}


def transform_calls() -> Iterator[Call]:
    teb = real_fields(1, 45)
    for name, grid in GRIDS.items():
        maps = noise(2, 3, *grid.shape).real
        yield f"alm2map {name}", 1e-12, partial(spinlens.alm2map, teb, grid)
        yield f"alm2map of spin 3 {name}", 1e-12, partial(spinlens.alm2map, teb[1:], grid, spin=3)
        yield f"adjoint {name}", 1e-12, partial(spinlens.adjoint_alm2map, maps, 45, grid)
        yield f"angles {name}", 1e-15, grid.angles
    yield "weights", 1e-14, RINGS.weights
    for name, grid in (("Gauss-Legendre", RINGS), ("CAR", spinlens.Car(120))):
        maps = noise(3, 2, *grid.shape).real
        yield f"map2alm {name}", 1e-12, partial(spinlens.Transform(45, grid).map2alm, maps, spin=1)


def deflect(method: str, *arguments: Any, transports: bool = True, **options: Any) -> Any:
    phi, curl, _ = 1e-4 * real_fields(8, 40) / (1 + degrees_of(40)) ** 1.5
    deflection = spinlens.Deflection(phi, RINGS, curl_alm=curl)
    deflection = deflection if transports else deflection.without_transport()
    return getattr(deflection, method)(*arguments, **options)


def lensing_calls() -> Iterator[Call]:
    teb, maps = real_fields(7, 45), noise(9, 3, *RINGS.shape).real
    yield "Deflection.lens", 1e-7, partial(deflect, "lens", teb)
    yield "without transport", 1e-7, partial(deflect, "lens", teb[1:], spin=1, transports=False)
    for method in ("adjoint", "delens"):
        yield f"Deflection.{method}", 1e-7, partial(deflect, method, maps, 45)
    for method in ("lens_alm", "adjoint_alm", "delens_alm"):
        yield f"Deflection.{method}", 1e-7, partial(deflect, method, teb, 40)
    for method in ("jacobian", "sources"):
        yield f"Deflection.{method}", 1e-7, partial(deflect, method)

    l = degrees_of(40)
    phi = 1e-4 * real_fields(8, 40)[0] / (1 + l) ** 1.5
    boost = spinlens.Boost(0.01, "galactic", frequency_ghz=150)
    yield "lens with a boost", 1e-7, partial(spinlens.lens, teb, phi, GRIDS["patch"], boost=boost)
    yield "lens_alm to 1e-6", 1e-6, partial(spinlens.lens_alm, teb, phi, 40, alm_epsilon=1e-6)
    yield "delens_alm", ALM_EPSILON, partial(spinlens.delens_alm, teb, phi, 40)

    def lensgclm() -> Any:
        geometry = lenspyx.get_geom(("thingauss", {"lmax": 90, "smax": 2}))
        lens = lenspyx.remapping.deflection(geometry, np.sqrt(l * (l + 1)) * phi, None)
        return lens.lensgclm(teb[1:], None, 2, 40, 40)

    yield "lensgclm", 1e-5, lensgclm


def estimate(name: str, attribute: str | None) -> Any:
    unlensed = {key: c[:401] for key, c in spinlens.read_spectra("planck2018").items()}
    cl = spinlens.lensed_spectra(unlensed, lmax=60)
    total = {key: cl[key] + 1e-5 for key in ("TT", "EE", "BB")}
    estimator = spinlens.QuadraticEstimator(cl, total, 2, 60, estimator=name, lmax_phi=50)
    l = degrees_of(60)
    if attribute:
        return getattr(estimator, attribute) * np.arange(51.0) ** 4
    teb = real_fields(10, 60) * np.sqrt([total[key][l] / 2 for key in total])
    return estimator(teb) * degrees_of(50) ** 2


def estimator_calls() -> Iterator[Call]:
    for name in ("tt", "te", "tb", "ee", "eb", "p", "mv"):
        yield f"estimator {name}", 1e-6, partial(estimate, name, None)
        yield f"N0 of {name}", 1e-6, partial(estimate, name, "n0")


def simulator_calls() -> Iterator[Call]:
    """These read their tables from the working directory."""
    keys = {"lmax": 200, "lmax_buffer": 120, "grid.nside": 64, "campaign.seed": 12345}
    survey = keys | NOISY | EFFECTS | {"instrument.channels": CHANNELS}
    survey |= {"spectra.tracers": "tracers.txt"}
    for name in (*OBSERVED, "lensed_alm", "tracer_alm", "rotation_alm", "screening_alm"):
        yield f"realization {name}", tolerance(name), partial(product_of, survey, 7, name)
    knees = keys | NOISY | {"instrument.knee": [50, -2], "instrument.polarization_knee": [9, -1]}
    yield "noise with knees", 1e-10, partial(product_of, knees, 1, "noise_map")
    yield "estimate", ALM_EPSILON, partial(product_of, keys, 1, "phi_estimate_alm")
    yield "default buffer", 0, partial(product_of, {"lmax": 64}, 0, "phi_alm")


def calls() -> list[Call]:
    return [*transform_calls(), *lensing_calls(), *estimator_calls(), *simulator_calls()]
