"""spinlens reconstruct, on a scale model of a masked survey."""

import signal
import subprocess
import time

import h5py
import healpy as hp
import numpy as np
import pytest
from campaigns import sets
from ranks import launch, mpirun_words
from scale_model import scale_model

NEEDED = ["filtered_alm", "phi_alm"]
PAIRS = {"campaign.share_phi": 2}


@pytest.fixture(scope="module")
def survey(spinlens_bin, tmp_path_factory):
    """A folder that no test may change. It has simulations, and data with three amplitudes."""
    folder = tmp_path_factory.mktemp("survey")
    keys = scale_model(folder) | {"reconstruction.tolerance": 0.1}
    runs = [sets(keys | PAIRS, count=26, directory="sims", products=[*NEEDED, "observed_map"])]
    for amplitude in (0, 0.5):
        own = {"campaign.seed": 1, "spectra.lensing_amplitude": amplitude, "output.format": "fits"}
        runs.append(sets(keys | own, directory=f"a{amplitude}", products=["observed_map"]))
    for words in runs:
        run = [spinlens_bin, "run", *words, "--threads=1"]
        subprocess.run(run, cwd=folder, check=True, capture_output=True)
    return folder


def measured(path):
    with h5py.File(path) as file:
        return {name: file[name][()] for name in file}


@pytest.mark.parametrize("amplitude", [0, 0.5, 1])
def test_the_amplitude_is_that_of_the_data_and_the_curl_is_zero(cli, survey, tmp_path, amplitude):
    data = ["--data", survey / f"a{amplitude}/sim_00000_observed_map.fits"] if amplitude < 1 else []
    done = cli("reconstruct", survey / "sims", *data, "--report", "a <b>.html")
    found = measured(tmp_path / "reconstruction.h5")
    assert 0.08 < found["amplitude_error"] < 0.25
    # That is the error of a fully lensed sky. The others scatter less.
    assert found["amplitude"] == pytest.approx(amplitude, abs=0.12 + 0.25 * amplitude)
    assert f"is {found['amplitude']:.3f} +- {found['amplitude_error']:.3f}" in done.stdout
    assert f"with {13 if data else 12} pairs" in done.stdout
    for powers, covariance, expected in [
        ("band_powers", "covariance", amplitude * found["theory"]),
        ("curl_band_powers", "curl_covariance", 0),
    ]:
        assert np.all(abs(found[powers] - expected) < 4 * np.diag(found[covariance]) ** 0.5)
    assert (tmp_path / "a <b>.html").read_text().count("<svg") == 3
    assert {path.name for path in tmp_path.iterdir()} == {"a <b>.html", "reconstruction.h5"}


def full_maps(survey):
    with h5py.File(survey / "sims/sim_00000.h5") as file:
        stored = file["observed_map/data"][...]
    maps = np.full((3, 12 * 32**2), hp.UNSEEN)
    maps[:, hp.read_map(survey / "band.fits") > 0] = stored
    return maps


def test_data_are_read_as_their_file_describes_them(cli, survey, tmp_path):
    maps = full_maps(survey)
    other = hp.reorder(
        np.where(maps == hp.UNSEEN, np.nan, maps * [[1e-6], [1e-6], [-1e-6]]), r2n=True
    )
    hp.write_map(tmp_path / "<i>.fits", maps, dtype=float)
    hp.write_map(
        tmp_path / "other.fits",
        other,
        nest=True,
        dtype=float,
        column_units="K_CMB",
        extra_header=[("POLCCONV", "IAU")],
    )
    cli(
        "reconstruct",
        survey / "sims",
        "--data",
        "<i>.fits",
        "--output",
        "a.h5",
        "--report",
        "a.html",
    )
    cli("reconstruct", survey / "sims", "--data", "other.fits", "--output", "b.h5")
    plain, turned = measured(tmp_path / "a.h5"), measured(tmp_path / "b.h5")
    np.testing.assert_allclose(turned["band_powers"], plain["band_powers"], rtol=0.02)
    assert "<i>" not in (tmp_path / "a.html").read_text()

    with h5py.File(survey / "sims/sim_00000.h5") as file:
        phi = hp.resize_alm(file["phi_alm/data"][...], 96, 96, 64, 64)
    ratio = hp.alm2cl(plain["phi_alm"], phi)[8:50] / hp.alm2cl(phi)[8:50]
    # The footprint covers two thirds of the sky, and a twelfth of the mean field is this phi.
    assert ratio.mean() == pytest.approx(2 / 3 * 11 / 12, abs=0.1)


def test_a_car_patch_gives_one_estimate_from_its_map_and_from_its_filtered_alm(cli, tmp_path):
    patch = {"resolution_arcmin": 300, "declination": [-60, 20], "right_ascension": [-70, 70]}
    keys = PAIRS | {
        "grid": {"type": "car", **patch},
        "instrument.noise_uk_arcmin": 100,
        "reconstruction.data": "observed_map",
        "output.format": "fits",
    }
    cli("run", *sets(keys, count=12, products=[*NEEDED, "observed_map"]))
    cli("reconstruct", "output", "--output", "stored.h5")
    for path in tmp_path.glob("output/sim_0000[01]_*_alm.fits"):
        path.unlink()
    cli("reconstruct", "output", "--data", "output/sim_00000_observed_map.fits")
    stored, read = measured(tmp_path / "stored.h5"), measured(tmp_path / "reconstruction.h5")
    assert stored["phi_alm"].any()
    for name in ("phi_alm", "band_powers"):
        np.testing.assert_allclose(read[name], stored[name], rtol=1e-9)


def test_an_interrupted_run_goes_on_and_ranks_agree(cli, spinlens_bin, survey, tmp_path):
    words = [spinlens_bin, "reconstruct", survey / "sims", "--threads=1"]
    cli(*words[1:], "--output", "whole.h5")
    with subprocess.Popen(words, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(tmp_path.glob("*.progress/pair_*")):
            time.sleep(0.001)
        process.send_signal(signal.SIGTERM)
    launch([*mpirun_words(cli), "-n", "3", *words], tmp_path)
    assert (tmp_path / "reconstruction.h5").read_bytes() == (tmp_path / "whole.h5").read_bytes()
    assert not any(tmp_path.glob("*.progress"))


def test_data_and_bands_that_do_not_serve_are_refused(cli, survey, tmp_path):
    maps = full_maps(survey)
    hp.write_map(tmp_path / "coarse.fits", np.ones((3, 192)))
    hp.write_map(tmp_path / "t.fits", maps[0], dtype=float)
    hp.write_map(tmp_path / "kelvin.fits", np.where(maps == hp.UNSEEN, 0, maps * 1e-6), dtype=float)
    hp.write_map(tmp_path / "flux.fits", maps, dtype=float, column_units="MJy/sr")
    maps[1, 5] = hp.UNSEEN
    hp.write_map(tmp_path / "gap.fits", maps, dtype=float)
    for words, cause in [
        (["--data", "coarse.fits"], "not the pixels of the campaign's grid"),
        (["--data", "t.fits"], "must hold T, Q and U"),
        (["--data", "kelvin.fits"], "kelvin.fits: the maps have"),
        (["--data", "flux.fits"], "MJy/sr"),
        (["--data", "gap.fits"], "gap.fits: the map of Q is nan at pixel 5"),
        (["--data", "absent.fits"], "absent.fits"),
        (["--bands", "8,x"], "'x' is none"),
        (["--bands", "8,8"], "rise from 2 to at most 65"),
        (["--bands", "8,66"], "rise from 2 to at most 65"),
        (["--bands", ",".join(map(str, range(2, 14)))], "a covariance of 11 bands needs 14"),
        (["--output", "gap.fits"], "would replace"),
    ]:
        assert cause in cli("reconstruct", survey / "sims", *words, status=2).stderr
    assert not any(tmp_path.glob("reconstruction*"))


@pytest.mark.parametrize(
    ("keys", "products", "words", "cause"),
    [
        ({}, NEEDED, [], "campaign.share_phi: 2"),
        (PAIRS, ["phi_alm"], [], "no realization has both filtered_alm and phi_alm"),
        (PAIRS, NEEDED, [], "there are 1 pairs of simulations"),
        (PAIRS, NEEDED, ["--data", "a.fits"], "--data needs a campaign with reconstruction.data"),
    ],
)
def test_a_campaign_that_does_not_serve_is_refused(cli, keys, products, words, cause):
    cli("run", *sets(keys, count=4, products=products))
    assert cause in cli("reconstruct", "output", *words, status=2).stderr


def test_an_iterative_campaign_adds_the_most_probable_potential(cli, tmp_path):
    own = {"method": "iterative", "estimator": "p", "lmin_b": 8, "mean_field_draws": 2}
    keys = scale_model(tmp_path) | PAIRS | {f"reconstruction.{k}": v for k, v in own.items()}
    keys |= {"reconstruction.tolerance": 0.1, "instrument.noise_uk_arcmin": 100}
    keys["output.format"], products = "fits", [*NEEDED, "observed_map"]
    cli("run", *sets(keys, count=10, directory="sims", products=products), "--threads=1")
    data = "--data=sims/sim_00000_observed_map.fits"
    for words in (["--output=made.h5", "--report=made.html"], ["--output=read.h5", data]):
        cli("reconstruct", "sims", *words, "--threads=1")
    products += ["phi_estimate_alm", "phi_estimate_cl", "b_template_alm"]
    cli("run", *sets(keys, count=2, directory="sims", products=products), "--threads=1")
    cli("reconstruct", "sims", "--output=stored.h5", "--threads=1")
    phi = hp.read_alm(tmp_path / "sims/sim_00000_phi_estimate_alm.fits")
    template = hp.read_alm(tmp_path / "sims/sim_00000_b_template_alm.fits")
    for name in ("made", "read", "stored"):
        found = measured(tmp_path / f"{name}.h5")
        assert np.linalg.norm(found["iterative_phi_alm"] - phi) < 1e-3 * np.linalg.norm(phi)
        assert np.linalg.norm(found["b_template_alm"] - template) < 1e-3 * np.linalg.norm(template)
        assert found["amplitude"] == pytest.approx(1, abs=3 * found["amplitude_error"])
    assert "iterative estimate" in (tmp_path / "made.html").read_text()
    assert "iterative estimate is Wiener filtered" in cli("validate", "sims").stdout
