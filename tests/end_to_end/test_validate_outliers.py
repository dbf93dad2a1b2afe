"""`spinlens validate` names the bad skies among good ones, and does not fail skies by a guess."""

import json
import shutil
import subprocess

import h5py
import healpy as hp
import numpy as np
import pytest
from campaigns import sets

SKY = ["--set", "lmax=40", "--set", "lmax_buffer=24"]
KEYS = {"lmax": 40, "lmax_buffer": 24}
COUNT = 24


@pytest.fixture(scope="module")
def alms(spinlens_bin, tmp_path_factory):
    """The lensed T, E and B of right skies: (sky, field, lm)."""
    folder = tmp_path_factory.mktemp("alms") / "output"
    options = sets(KEYS, count=COUNT, directory=folder, products=["lensed_alm"])
    subprocess.run([spinlens_bin, "run", *options], check=True, capture_output=True)
    skies = []
    for path in sorted(folder.glob("sim_*.h5")):
        with h5py.File(path) as file:
            skies.append(file["lensed_alm/data"][()])
    return np.array(skies)


def as_maps(folder, skies):
    for index, sky in enumerate(skies):
        hp.write_alm(folder / f"sky{index}.fits", list(sky), overwrite=True)
    return ["validate", "--maps", "sky{index}.fits", "--count", len(skies)]


def result_of(cli, *words, status=3):
    return json.loads(cli(*words, "--json", status=status).stdout)["campaigns"][0]


@pytest.mark.parametrize("factor", [0, 2])
def test_bad_skies_are_named_in_the_text_the_json_and_the_report(cli, alms, tmp_path, factor):
    bad = [1, 2, 3, 7, 11, 19, 20]
    skies = alms.copy()
    skies[bad] *= factor
    words = [*as_maps(tmp_path, skies), *SKY]
    result = result_of(cli, *words, "--report", "report.html")
    assert result["outliers"] == bad
    tt = result["comparisons"][0]
    assert (tt["name"], tt["passed"], tt["outliers"]) == ("lensed TT", False, bad)
    for text in (cli(*words, status=3).stdout, (tmp_path / "report.html").read_text()):
        assert "FAIL: realizations 1-3, 7, 11, 19-20 are outliers" in text
        assert "Realization 7 is an outlier in lensed TT" in text and "7 outliers" in text


def test_a_sky_that_is_not_a_number_does_not_pass(cli, alms, tmp_path):
    skies = alms.copy()
    skies[5, 1, 30] = np.nan
    assert "sky5.fits" in cli(*as_maps(tmp_path, skies), *SKY, status=2).stderr


def test_a_rotated_copy_of_a_sky_is_a_repeat(cli, alms, tmp_path):
    skies = alms.copy()
    skies[17] = alms[4] * np.exp(1j * hp.Alm.getlm(40)[1])
    result = result_of(cli, *as_maps(tmp_path, skies), *SKY)
    assert result["repeats"] == [{"index": 17, "same_as": 4}] and not result["outliers"]
    assert result["reason"] == "realization 17 repeats another sky."


def test_a_band_limit_that_was_not_given_fails_no_right_skies(cli, alms, tmp_path):
    words = as_maps(tmp_path, alms)
    result = result_of(cli, *words, status=0)
    assert (result["verdict"], result["band_limit"]) == ("inconclusive", 64)
    assert "near l = 64" in result["reason"] and "--set lmax_buffer" in result["reason"]
    assert result_of(cli, *words, *SKY, status=0)["verdict"] == "pass"
    cli(*words, "--set", "lmax_buffer=100", status=3)
    cli(*as_maps(tmp_path, alms * np.array([1, 1, 0])[:, None]), status=3)


def test_an_unlensed_sky_and_a_wrong_tracer_show_in_a_campaign(cli, tmp_path):
    np.savetxt(tmp_path / "t.txt", [(l, 1 / (l + 1)) for l in range(100)], header="l gxg")
    keys = KEYS | {"spectra.tracers": "t.txt"}
    cli("run", *sets(keys, count=6, products=["lensed_cl", "tracer_alm"]))
    with h5py.File(tmp_path / "output/sim_00002.h5", "r+") as file:
        file["lensed_cl/data"][...] = file["unlensed_cl/data"]
    with h5py.File(tmp_path / "output/sim_00004.h5", "r+") as file:
        file["tracer_alm/data"][...] *= 1.3
    comparisons = result_of(cli, "validate", "output")["comparisons"]
    outliers = {one["name"]: one["outliers"] for one in comparisons if one["outliers"]}
    assert outliers == {"lensed BB": [2], "tracer gxg": [4]}


def test_a_pass_with_damaged_realizations_says_so_and_is_not_green(cli, tmp_path):
    cli("run", *sets(KEYS | {"spectra.lensing_amplitude": 0}, count=6, products=["lensed_cl"]))
    cli("validate", "output", "--report", "report.html")
    assert 'class="verdict pass"' in (tmp_path / "report.html").read_text()
    shutil.copy(tmp_path / "report.html", tmp_path / "output/sim_00003.h5")
    text = cli("validate", "output", "--report", "report.html").stdout
    assert text.endswith("1 damaged realization is left out.\n")
    assert 'class="verdict flawed"' in (tmp_path / "report.html").read_text()


def test_the_estimates_of_a_given_cluster_are_no_outliers(cli, tmp_path):
    l = np.arange(2, 65)
    phi = np.zeros(hp.Alm.getsize(64), complex)
    phi[l] = 1e-4 * np.exp(-(l**2) / 400) / l**1.5
    hp.write_alm(tmp_path / "cluster.fits", phi)
    keys = {"lmax": 48, "lmax_buffer": 16, "input.phi_alm": "cluster.fits"}
    cli("run", *sets(keys, count=60, products=["phi_estimate_cl"]))
    result = result_of(cli, "validate", "output", status=0)
    assert "reconstructed phi" in [one["name"] for one in result["comparisons"]]
    assert not result["outliers"]
