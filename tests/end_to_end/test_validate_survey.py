"""`spinlens validate` passes a right observed_map on any footprint, and fails a wrong one."""

import json
import os
import shutil
import subprocess

import h5py
import healpy as hp
import numpy as np
import pytest
from foreground_skies import DUST, save_spectra, spectra_table
from package_support import random_teb

pytestmark = pytest.mark.usefixtures("in_tmp_path")
LMAX, NSIDE = 128, 64
SMALL = {"lmax": LMAX, "lmax_buffer": 64, "campaign.count": 8, "output.products": ["observed_map"]}
SURVEY = SMALL | {
    "grid": {"nside": NSIDE, "mask": "mask.fits"},
    "boost.direction": "equatorial",
    "foregrounds": {
        "sync": {"spectra": "sync.txt", "law": "power_law", "reference_ghz": 60, "beta": -3},
        "dust": {"map": "dust.fits"} | DUST,
    },
    "instrument": {
        "splits": 2,
        "pixel_window": "healpix",
        "hits_map": "hits.fits",
        "knee": [30, -3],
        "polarization_knee": [20, -1.5],
        "channels": {
            "a": {"frequency_ghz": 90, "beam_fwhm_arcmin": 126, "noise_uk_arcmin": 4.2},
            "b": {"frequency_ghz": 150, "beam_fwhm_arcmin": 60, "noise_uk_arcmin": 6, "splits": 3},
        },
    },
}
SIGNAL = {f"observed {s} {c}" for s in ("TT", "EE", "BB", "TE") for c in ("a", "b", "a x b")}
NOISE = {f"noise {s} {c}" for s in ("TT", "EE", "BB") for c in "ab"}


def write_inputs(folder):
    theta, phi = hp.pix2ang(NSIDE, np.arange(12 * NSIDE**2))
    hits = np.maximum(np.cos(2 * (theta - 2)), 0) * (1.5 + np.sin(3 * phi))
    dust = hp.alm2map(random_teb(LMAX) / 3, NSIDE)
    for name, values in {"mask": 1.0 * (phi < 5), "hits": hits, "flat": 1.0 * (hits > 0)}.items():
        hp.write_map(str(folder / f"{name}.fits"), values, dtype=float)
    hp.write_map(str(folder / "dust.fits"), dust, coord="G", dtype=float)
    save_spectra(folder / "sync.txt", spectra_table(LMAX))


def run(cli, config):
    cli("run", "--quiet", *(f"--set={key}={json.dumps(value)}" for key, value in config.items()))


def validate(cli, directory, *settings, status=0):
    """The headline, the names of the comparisons, and those of the ones that fail."""
    done = cli(
        "validate", directory, "--json", *(f"--set={one}" for one in settings), status=status
    )
    (result,) = json.loads(done.stdout)["campaigns"]
    names = {one["name"]: one["passed"] for one in result["comparisons"]}
    return result, set(names), {name for name, passed in names.items() if not passed}


@pytest.fixture(scope="module")
def right(spinlens_bin, tmp_path_factory):
    """A right survey that no test may change."""
    folder = tmp_path_factory.mktemp("survey")
    write_inputs(folder)
    (folder / "survey.yaml").write_text(json.dumps(SURVEY))
    subprocess.run(
        [spinlens_bin, "run", "survey.yaml"], cwd=folder, check=True, capture_output=True
    )
    return folder / "output"


def test_a_right_survey_passes_although_the_noise_hides_lensing(cli, right, tmp_path):
    result, names, _ = validate(cli, right)
    assert names == SIGNAL | NOISE and result["not_tested"] == []
    assert (
        result["headline"].startswith("PASS") and "hide the effect of lensing" in result["headline"]
    )
    assert any(line.endswith("subtracted from observed_map: dust.") for line in result["remarks"])

    cli("validate", right, "--report=report.html", "--export=out.h5", "--figures=figures")
    page = (tmp_path / "report.html").read_text()
    assert "The footprint" in page and page.count("<img") == 2
    assert all(f"<figcaption>{name} <" in page for name in names)
    assert (tmp_path / "figures/observed_TE_a_x_b.svg").exists()
    with h5py.File("out.h5") as file:
        white = (np.radians(6 / 60) ** 2) * (1 + (100 / 30) ** -3)
        assert file["noise_TT_b/theory"][100] == pytest.approx(white, rel=0.01)


@pytest.mark.parametrize(
    ("setting", "failing", "spared"),
    [
        ("instrument.channels.a.beam_fwhm_arcmin=120", "observed TT a", NOISE | {"observed TT b"}),
        ("instrument.channels.a.noise_uk_arcmin=4", "noise TT a", SIGNAL | {"noise EE a"}),
        ("instrument.channels.b.knee=[25, -3]", "noise TT b", SIGNAL | {"noise TT a"}),
        ("instrument.channels.b.hits_map={}/flat.fits", "noise BB b", {"noise BB a"}),
        ("instrument.channels.b.pixel_window=null", "observed TT b", NOISE | {"observed TT a"}),
        ("foregrounds.sync=null", "observed BB a x b", NOISE),
        ("foregrounds.dust=null", "observed BB b", NOISE),
    ],
)
def test_maps_that_differ_from_the_config_fail(cli, right, setting, failing, spared):
    _, _, failed = validate(cli, right, setting.format(right.parent), status=3)
    assert failing in failed and not failed & spared


def test_a_foreground_that_the_maps_lack_fails_and_a_spoiled_sky_is_named(cli, right):
    extra = f"foregrounds.more={{spectra: {right.parent}/sync.txt}}"
    assert "observed BB a" in validate(cli, right, extra, status=3)[2]
    shutil.copytree(right, "copy")
    with h5py.File("copy/sim_00005.h5", "r+") as file:
        file["observed_map_b_split1/data"][...] = file["observed_map_b_split0/data"][...]
    assert validate(cli, "copy", status=3)[0]["outliers"] == [5]


def test_inputs_that_have_gone_or_changed_are_named(cli, tmp_path):
    write_inputs(tmp_path)
    run(
        cli,
        SURVEY
        | {"campaign.count": 4, "output.products": ["observed_map", "lensed_cl", "kappa_map"]},
    )
    os.rename("dust.fits", "moved.fits")
    result, names, _ = validate(cli, "output")
    assert names & (SIGNAL | NOISE) == NOISE
    assert "Not tested: the signal of observed_map and kappa_map." in result["headline"]
    assert "foregrounds.dust.map" in result["not_compared"][-1]["reason"]
    assert validate(cli, "output", "foregrounds.dust.map=moved.fits")[1] >= SIGNAL

    shutil.copy("flat.fits", "hits.fits")
    result, names, _ = validate(cli, "output")
    assert not names & (SIGNAL | NOISE) and result["not_tested"] == ["observed_map", "kappa_map"]
    assert "hits_map: the file has changed" in result["not_compared"][-1]["reason"]


PATCH = {
    "type": "car",
    "resolution_arcmin": 60,
    "declination": [-70, -30],
    "right_ascension": [-50, 50],
}


@pytest.mark.parametrize(
    "keys",
    [
        {"grid": PATCH, "instrument": {"noise_uk_arcmin": 3, "knee": [300, -3.5]}},
        {"grid": PATCH | {"mask": "mask.fits"}, "birefringence_degrees": 5},
        {"grid.nside": 16, "instrument": {"noise_uk_arcmin": 90, "depth_map": "hits.fits"}},
        {
            "grid": {"type": "equiangular", "ntheta": 130, "nphi": 260},
            "instrument.beam_fwhm_arcmin": 600,
            "output.precision": "float32",
            "lensing.epsilon": 1e-5,
        },
    ],
)
def test_one_map_passes_on_any_grid(cli, tmp_path, keys):
    write_inputs(tmp_path)
    run(cli, SMALL | {"campaign.count": 24} | keys)
    result, names, _ = validate(cli, "output")
    assert result["verdict"] == "pass" and "observed BB" in names
    if "birefringence_degrees" in keys:
        assert "observed TB" in validate(cli, "output", "birefringence_degrees=-5", status=3)[2]


def test_tracers_are_subtracted_and_own_cosmologies_leave_only_the_noise(cli, tmp_path):
    table = cli("spectra", "planck2018", "--lmax", 300).stdout
    for index in range(4):
        (tmp_path / f"cl_{index}.txt").write_text(table)
    np.savetxt("g.txt", [(l, 1) for l in range(300)], header="l gxg")
    keys = SMALL | {
        "lmax": 64,
        "campaign.count": 4,
        "instrument": {"splits": 2, "noise_uk_arcmin": 9},
    }
    run(cli, keys | {"spectra.tracers": "g.txt", "foregrounds.g.tracer": "g"})
    assert validate(cli, "output")[0]["verdict"] == "pass"
    assert "observed TT" in validate(cli, "output", "foregrounds={}", status=3)[2]

    run(cli, keys | {"spectra.unlensed": "cl_{index}.txt", "output.directory": "own"})
    result, names, _ = validate(cli, "own")
    assert result["verdict"] == "inconclusive" and names == {"noise TT", "noise EE", "noise BB"}
    assert "its own cosmology" in result["not_compared"][-1]["reason"]
