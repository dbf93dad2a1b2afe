"""What release 0.1.0 made, and how. `../recording.py` recorded it."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import spinlens
from numpy.typing import NDArray
from recording import (
    ALM_EPSILON,
    ROUNDING,
    TINY,
    Call,
    Keys,
    degrees_of,
    noise,
    product_of,
    real_fields,
    tolerance,
)
from spinlens.compat import lenspyx, spinsfast

DRAWS = ["unlensed_alm", "phi_alm", "curl_alm"]
MAPS = ["lensed_map", "unlensed_map", "observed_map", "deflection_map", "kappa_map"]
GRADIENTS = ["gradient_map", "lensed_gradient_map"]
EVERY_PRODUCT = [*DRAWS, *MAPS, *GRADIENTS, "lensed_alm", "lensed_cl"]

# A large amplitude makes lensing a visible effect at so low a band limit.
LENSED = TINY | {"spectra.lensing_amplitude": 100, "spectra.curl": "curl.txt", "spectra.r": 0.1}
INSTRUMENT = {"instrument.beam_fwhm_arcmin": 600, "instrument.noise_uk_arcmin": 300}
FEW = ["lensed_map", "lensed_cl"]

CAMPAIGNS: dict[str, Keys] = {
    "healpix_hdf5": LENSED
    | INSTRUMENT
    | {"grid.nside": 2, "campaign": {"seed": 11, "first": 3, "count": 2}}
    | {"output.products": EVERY_PRODUCT},
    "nested_fits": LENSED
    | {"instrument": {"beam": "beam.txt", "polarization_noise_uk_arcmin": 40}}
    | {"grid": {"nside": 2, "ordering": "nested"}, "campaign.seed": 2**64 - 1}
    | {"output": {"format": "fits", "products": EVERY_PRODUCT}},
    "car_band_hdf5": LENSED
    | INSTRUMENT
    | {"grid": {"type": "car", "resolution_arcmin": 1200, "declination": [-60, 20]}}
    | {"lensing.method": "gradient"}
    | {"output": {"precision": "float32", "products": [*FEW, "observed_map", "lensed_alm"]}},
    "car_fits": LENSED
    | {"grid": {"type": "car", "resolution_arcmin": 1800, "variant": "cc"}}
    | {"lensing.method": "direct"}
    | {"output": {"format": "fits", "precision": "float32", "products": ["lensed_map"]}},
    "equiangular_fits": LENSED
    | {"grid": {"type": "equiangular", "ntheta": 7, "nphi": 9}, "lensing.epsilon": 1e-11}
    | {"output": {"format": "fits", "products": ["lensed_map"]}},
    "equiangular_variants": TINY
    | {"grid": {"type": "equiangular", "ntheta": 5, "nphi": 8}, "output.products": FEW}
    | {"campaign.variants": {"none": {"lensing.method": "none"}, "1.10": {"spectra.r": 1.1}}},
    "given_phi": TINY
    | {"input.phi_alm": "healpix_hdf5/sim_{index:05d}.h5", "spectra.correlate_phi": False}
    | {"grid.nside": 2, "campaign.first": 3, "output.products": ["lensed_map", "phi_alm"]},
}

# The release's quadrature was too coarse for so strong a lens.
FAULTY_CAMPAIGNS = {
    "aliased": TINY | {"spectra.lensing_amplitude": 1e6, "output.products": ["lensed_alm"]}
}

# Each of these is set alone, on top of TINY. They hold every key that enters the digest.
DIGEST_KEYS: list[Keys] = [
    {},
    {"lmax_buffer": None},
    {"lmax": 1500, "lmax_buffer": None},
    {"spectra.unlensed": "spectra.txt", "spectra.format": "raw"},
    {"spectra.lmin": 4},
    {"spectra.lensing_amplitude": 1.1},
    {"spectra.correlate_phi": False},
    {"spectra.r": 0.01},
    {"spectra.tensor": "spectra.txt", "spectra.tensor_format": "raw", "spectra.tensor_scale": 2},
    {"spectra.curl": "curl.txt"},
    {"input.cmb_alm": "nested_fits/sim_00000_unlensed_alm.fits"},
    {"input.cmb_alm": "healpix_hdf5/sim_00003.h5", "input.cmb_unit": "uK"},
    {"input.phi_alm": "nested_fits/sim_00000_phi_alm.fits"},
    {"input.kappa_alm": "nested_fits/sim_00000_curl_alm.fits"},
    {"input.curl_alm": "nested_fits/sim_00000_curl_alm.fits"},
    {"input.kappa_map": "nested_fits/sim_00000_kappa_map.fits", "input.kappa_column": "KAPPA"}
    | {"input.kappa_lmax": 3, "input.kappa_window": "window.txt"},
    {"lensing.method": "direct"},
    {"lensing.epsilon": 3e-9},
    {"grid.nside": 3},
    {"grid.ordering": "nested"},
    {"grid.type": "equiangular"},
    {"grid.type": "equiangular", "grid.ntheta": 30, "grid.nphi": 31},
    {"grid.type": "car"},
    {"grid.type": "car", "grid.resolution_arcmin": 7.5, "grid.variant": "cc"},
    {"grid.type": "car", "grid.declination": [-62.5, 22]},
    {"instrument.beam_fwhm_arcmin": 1.4},
    {"instrument.beam": "beam.txt"},
    {"instrument.noise_uk_arcmin": 6},
    {"instrument.noise_uk_arcmin": 6, "instrument.polarization_noise_uk_arcmin": 7},
    {"campaign.seed": 5},
    {"campaign.phi_seed": 6, "campaign.noise_seed": 7},
    {"campaign.share_phi": 2, "campaign.share_cmb": "all"},
    {"output.format": "fits"},
    {"output.precision": "float32"},
]


def write_inputs(folder: Path) -> None:
    """The tables that the configs name. Their bytes enter the digests."""
    degrees = range(401)
    tables = {
        "curl.txt": [f"{l} {1e-9 / (l + 1) ** 4:.6e}" for l in degrees],
        "beam.txt": [f"{l} {1 / (1 + l / 50):.6f} {1 / (1 + l / 40):.6f}" for l in degrees],
        "window.txt": [f"{l} {1 - l / 1000:.3f}" for l in degrees],
        "spectra.txt": ["# l TT EE BB TE PP"]
        + [f"{l} {900 / l**2:.4e} 0.01 0.001 0.1 {1e-7 / l**4:.4e}" for l in range(2, 11)],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n")


GRIDS: dict[str, spinlens.Grid] = {
    "ring": spinlens.Healpix(24),
    "nested": spinlens.Healpix(16, ordering="nested"),
    "equiangular": spinlens.Equiangular(37, 50),
    "fejer1": spinlens.Car(120),
    "cc band": spinlens.Car(90, variant="cc", declination=(-60, 20)),
    "points": spinlens.Points(np.linspace(0, np.pi, 90), np.linspace(-7, 7, 90)),
}


def transform_calls() -> Iterator[Call]:
    lmax, spins = 45, [0, 1, -2, 3, 13, -45]
    teb, alms = real_fields(1, lmax), noise(2, len(spins), (lmax + 1) ** 2)
    for name, grid in GRIDS.items():
        yield f"alm2map {name}", 1e-12, partial(spinlens.alm2map, teb, grid)
        yield f"synthesis {name}", 1e-12, partial(spinlens.synthesis, alms, spins, grid)
    ring, rings = GRIDS["ring"], spinlens.Equiangular(50, 93)
    yield "alm2map of T", 1e-5, partial(spinlens.alm2map, teb[0], ring, epsilon=1e-5)
    yield "alm2map of B", 1e-12, partial(spinlens.alm2map, [None, None, teb[2]], ring)
    yield "alm2map at 333", ROUNDING, partial(spinlens.alm2map, real_fields(3, 333), rings)

    # These maps are not band-limited, so the results depend on the rule of quadrature too.
    maps = noise(4, len(spins), *rings.shape)
    for recursion in ("degree", "risbo", "trapani", "table"):
        how: Keys = {"recursion": recursion}
        yield (
            f"sum by {recursion}",
            ROUNDING,
            partial(spinlens.synthesis, alms, spins, rings, **how),
        )
        yield (
            f"analysis {recursion}",
            ROUNDING,
            partial(spinlens.analysis, maps, spins, lmax, **how),
        )
    yield "analysis at 300", ROUNDING, partial(spinlens.analysis, noise(5, 302, 601), 2, 300)
    yield "map2alm", ROUNDING, partial(spinlens.map2alm, maps[:3].real, lmax)
    yield "map2alm of T", ROUNDING, partial(spinlens.map2alm, maps[0].imag, 20)
    for name, iterations in (("ring", 4), ("nested", 0)):
        how = {"grid": GRIDS[name], "iterations": iterations}
        tqu = noise(6, 3, *GRIDS[name].shape).real
        yield f"map2alm {name}", 1e-11, partial(spinlens.map2alm, tqu, 32, **how)

    yield "salm2map", ROUNDING, partial(spinsfast.salm2map, alms, spins, lmax, 47, 91)
    yield "map2salm", ROUNDING, partial(spinsfast.map2salm, maps[2], -2, lmax)


def lensing_calls() -> Iterator[Call]:
    teb, l = real_fields(7, 90), degrees_of(70)
    phi, curl, _ = 1e-4 * real_fields(8, 70) / (1 + l) ** 1.5  # Deflections of about 4 arcmin
    for name, grid in GRIDS.items():
        yield f"lens {name}", 1e-7, partial(spinlens.lens, teb, phi, grid, curl_alm=curl)
    lens = partial(spinlens.lens, teb, phi, GRIDS["points"], curl_alm=curl)
    for epsilon in (1e-3, 1e-9, 1e-12):
        yield f"lens to {epsilon}", epsilon, partial(lens, epsilon=epsilon)
    for method in ("gradient", "direct", "none"):
        yield f"lens by {method}", 1e-7, partial(lens, method=method)
    ring = GRIDS["ring"]
    yield "lens of T", 1e-7, partial(spinlens.lens, teb[0], phi, ring)
    yield (
        "lens of E by a curl",
        1e-7,
        partial(spinlens.lens, [None, teb[1], None], None, ring, curl_alm=curl),
    )
    yield "lens by degrees", 1e-7, partial(spinlens.lens, teb, 100 * phi, ring)
    yield "lens_alm", ALM_EPSILON, partial(spinlens.lens_alm, teb, phi, 60, curl_alm=curl)
    yield "lens_alm of T", ALM_EPSILON, partial(spinlens.lens_alm, teb[0], phi, 90)
    yield "lens_alm by gradient", 1e-7, partial(spinlens.lens_alm, teb, phi, 60, method="gradient")

    dlms = np.sqrt(l * (l + 1)) * np.array([phi, curl])
    geometry = ("healpix", {"nside": 16})
    yield "alm2lenmap", 1e-7, partial(lenspyx.alm2lenmap, teb, dlms, geometry)
    yield (
        "alm2lenmap of scalars",
        1e-7,
        partial(lenspyx.alm2lenmap, teb, dlms[0], geometry, pol=False),
    )


def spectrum(name: str, lensed: bool) -> NDArray[np.float64]:
    cl = {key: c[:401] for key, c in spinlens.read_spectra("planck2018").items()}
    cl = spinlens.lensed_spectra(cl, lmax=300) if lensed else cl
    return cl[name] * np.arange(cl[name].size) ** (4.0 if name == "PP" else 2.0)


def theory_calls() -> Iterator[Call]:
    for name in ("TT", "EE", "TE", "PP", "TP", "EP"):
        yield f"read_spectra {name}", ROUNDING, partial(spectrum, name, False)
    for name in ("TT", "EE", "BB", "TE"):
        yield f"lensed_spectra {name}", 1e-7, partial(spectrum, name, True)


def simulator_calls() -> Iterator[Call]:
    """These read their tables from the working directory."""
    keys = {"lmax": 200, "lmax_buffer": 120, "grid.nside": 64, "campaign.seed": 12345}
    keys_with_all = keys | INSTRUMENT | {"spectra.curl": "curl.txt", "spectra.r": 0.05}
    for name in EVERY_PRODUCT:
        yield f"realization {name}", tolerance(name), partial(product_of, keys_with_all, 7, name)
    shared = keys | {"campaign.share_phi": 4, "campaign.phi_seed": 9, "spectra.lmin": 10}
    for name in ("unlensed_alm", "phi_alm"):
        yield f"shared {name}", 0, partial(product_of, shared, 10**12 - 1, name)
    only_noise = keys_with_all | {"instrument.noise_uk_arcmin": 1e12, "campaign.noise_seed": 3}
    yield "noise", 1e-10, partial(product_of, only_noise, 1, "observed_map")


def calls() -> list[Call]:
    return [*transform_calls(), *lensing_calls(), *theory_calls(), *simulator_calls()]
