"""`spinlens validate` on the reconstruction and on coefficients, and what it exports."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from campaigns import arrays, sets
from scale_model import scale_model
from scipy import stats

KEYS = {"lmax": 96, "lmax_buffer": 64}
PRODUCTS = ["lensed_cl", "phi_estimate_cl"]


def validate(cli, directory, *words, status=0):
    (campaign,) = json.loads(cli("validate", directory, "--json", *words, status=status).stdout)[
        "campaigns"
    ]
    return campaign, {one["name"]: one for one in campaign["comparisons"]}


def failed(comparisons):
    return {name for name, one in comparisons.items() if not one["passed"]}


@pytest.fixture(scope="module")
def right(spinlens_bin, tmp_path_factory):
    """A right campaign that no test may change."""
    directory = tmp_path_factory.mktemp("right") / "output"
    options = sets(KEYS, count=24, directory=directory, products=PRODUCTS)
    subprocess.run([spinlens_bin, "run", *options], check=True, capture_output=True)
    return directory


def test_a_right_campaign_has_an_amplitude_of_one(cli, right):
    campaign, comparisons = validate(cli, right)
    assert campaign["verdict"] == "pass" and {"T x phi", "E x phi"} <= set(comparisons)
    amplitude = comparisons["reconstructed phi"]["amplitude"]
    assert amplitude["value"] == pytest.approx(1, abs=0.02) and amplitude["error"] < 0.01


def test_a_stored_phi_of_the_wrong_sign_fails(cli, right, tmp_path):
    for path in shutil.copytree(right, tmp_path / "copy").glob("sim_*.h5"):
        with h5py.File(path, "r+") as file:
            file["phi_estimate_cl/data"][...] *= np.array([1, -1, 1, 1, -1, -1])[:, None]
    _, comparisons = validate(cli, "copy", status=3)
    assert failed(comparisons) == {"reconstructed phi", "T x phi", "E x phi"}


def test_the_correlations_with_phi_are_tested_against_the_theory(cli, right):
    _, comparisons = validate(cli, right, "--set", "spectra.correlate_phi=false", status=3)
    assert "T x phi" in failed(comparisons) <= {"T x phi", "E x phi"}


def test_an_unlensed_campaign_fails_on_its_reconstruction_alone(cli):
    cli("run", *sets(KEYS | {"lensing.method": "none"}, count=4, products=["phi_estimate_cl"]))
    assert failed(validate(cli, "output", status=3)[1]) == {"reconstructed phi"}


def test_estimates_from_a_masked_observed_map_are_tested_on_its_share_of_the_sky(cli, tmp_path):
    keys = scale_model(tmp_path) | {
        "reconstruction.tolerance": 0.1,
        "reconstruction.mean_field_draws": 4,
    }
    cli("run", *sets(keys, count=16, products=["phi_estimate_cl"]))
    found = validate(cli, "output", status=0)[1]["reconstructed phi"]
    assert found["passed"] and found["amplitude"]["value"] == pytest.approx(1, abs=0.12)

    keys["lensing.method"] = "none"
    cli("run", *sets(keys, count=8, directory="unlensed", products=["phi_estimate_cl"]))
    assert failed(validate(cli, "unlensed", status=3)[1]) == {"reconstructed phi"}


def test_a_curl_is_reconstructed_too_and_pairs_count_once(cli, tmp_path):
    np.savetxt(tmp_path / "curl.txt", [(l, 3e-7 / (l + 1) ** 4) for l in range(200)])
    keys = KEYS | {"spectra.curl": "curl.txt", "campaign.share_phi": 2}
    cli("run", *sets(keys, count=24, products=PRODUCTS))
    campaign, comparisons = validate(cli, "output")
    assert campaign["verdict"] != "fail"
    for name in ("reconstructed phi", "reconstructed curl"):
        assert comparisons[name]["amplitude"]["value"] == pytest.approx(1, abs=0.05)
        assert comparisons[name]["samples"] == 12


def test_coefficients_serve_in_the_place_of_spectra(cli, right):
    cli("run", *sets(KEYS, count=24, products=["lensed_alm"]))
    campaign, comparisons = validate(cli, "output")
    assert campaign["verdict"] == "pass" and not comparisons["lensed TT"]["paired"]
    assert "phi" not in comparisons

    cli("run", *sets(KEYS, count=24, products=["lensed_alm", "unlensed_alm", "phi_alm"]))
    comparisons, expected = validate(cli, "output")[1], validate(cli, right)[1]
    assert len(comparisons) == 11
    for name, one in comparisons.items():
        assert [band["measured"] for band in one["bins"]] == [
            band["measured"] for band in expected[name]["bins"]
        ]


def test_the_export_follows_from_the_stored_spectra_and_gives_chi_squared(cli, right, tmp_path):
    for _ in range(2):  # An earlier export may be replaced, but no other HDF5 file.
        _, comparisons = validate(cli, right, "--export", "spectra.h5")
    shutil.copy(right / "sim_00000.h5", tmp_path / "data.h5")
    assert "would replace" in cli("validate", right, "--export", "data.h5", status=2).stderr

    stored = [arrays(path) for path in sorted(right.glob("sim_*.h5"))]
    lensed, unlensed = (
        np.array([one[key][1] for one in stored]) for key in ("lensed_cl", "unlensed_cl")
    )
    with h5py.File(tmp_path / "spectra.h5") as file:
        ee = {name: data[()] for name, data in file["lensed_EE"].items()}
        unlensed_theory = file["unlensed_EE/theory"][()]
        assert np.all(file["reconstructed_phi/n0"][2:] > 0)
    l = np.arange(97)
    windows = np.array([(l >= low) & (l <= high) for low, high in ee["band_edges"]]) * ee["weights"]
    paired = (lensed - unlensed + unlensed_theory) @ windows.T
    for name, expected in {
        "indices": np.arange(24),
        "mean": lensed.mean(axis=0),
        "band_powers": lensed @ windows.T,
        "covariance": np.cov((lensed @ windows.T).T),
        "band_theory": windows @ ee["theory"],
        "paired_band_powers": paired,
        "paired_covariance": np.cov(paired.T),
    }.items():
        np.testing.assert_allclose(ee[name], expected, rtol=1e-7, equal_nan=False, err_msg=name)

    (n, bins), offset = paired.shape, paired.mean(axis=0) - ee["band_theory"]
    hotelling = n * offset @ np.linalg.solve(np.cov(paired.T), offset)
    fit = comparisons["lensed EE"]["chi_squared"]
    assert fit["value"] == pytest.approx(hotelling * (n - bins - 2) / (n - 1), rel=1e-6)
    chance = stats.f.sf(hotelling * (n - bins) / (bins * (n - 1)), bins, n - bins)
    assert fit["probability"] == pytest.approx(chance, rel=1e-6)


def test_each_chart_is_an_svg_file_and_none_is_of_zeros(cli, right, tmp_path):
    _, comparisons = validate(cli, right, "--figures", "new/charts")
    files = {path.stem: path for path in (tmp_path / "new/charts").iterdir()}
    assert set(files) == {name.replace(" ", "_") for name in comparisons} - {"unlensed_BB"}
    texts = {
        name: " ".join(ElementTree.parse(path).getroot().itertext()) for name, path in files.items()
    }
    assert "N0" in texts["reconstructed_phi"] and "full theory" in texts["lensed_TT"]
    assert "not a folder" in cli("validate", right, "--figures", files["phi"], status=2).stderr
