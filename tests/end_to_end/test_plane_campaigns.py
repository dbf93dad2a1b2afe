"""Campaigns with several lens planes, and what `check` and `validate` say of them."""

import json
import re

import healpy as hp
import numpy as np
import pytest
import ray_references as rays
import spinlens
from campaigns import arrays, sets, stamps
from package_support import relative_error

TABLE = "file near far redshift\nnear.fits 1000 1400 0.45\nfar_{index}.fits 1400 2000 0.68\n"
CONE = {"planes.shells": "cone/shells.txt", "planes.omega_m": 0.3}


def overdensity(seed):
    return hp.alm2map(
        rays.gaussian_alm(2e-4 * (np.arange(25) > 0), np.random.default_rng(seed)), 16
    )


def write(path, values, **options):
    hp.write_map(str(path), values, dtype=float, overwrite=True, **options)


@pytest.fixture
def cone(tmp_path):
    """The folder of a light cone, whose second shell differs between two realizations."""
    folder = tmp_path / "cone"
    folder.mkdir()
    (folder / "shells.txt").write_text(TABLE)
    for seed, name in enumerate(["near", "far_0", "far_1"]):
        write(folder / f"{name}.fits", overdensity(seed))
    return folder


def test_a_run_has_the_bits_of_a_simulator_and_notices_a_changed_shell(cli, cone, tmp_path):
    products = ["lensed_alm", "phi_alm", "curl_alm", "born_phi_alm", "curl_cl"]
    words = sets(CONE, count=2, products=products)
    cli("run", *words, "--threads=2")
    campaign = spinlens.Campaign(tmp_path / "output")
    (tmp_path / "recorded.yaml").write_text(campaign.config)
    sky = spinlens.Simulator(tmp_path / "recorded.yaml").realization(1, threads=1)
    stored = arrays(tmp_path / "output/sim_00001.h5")
    assert all(np.array_equal(stored[name], sky[name]) for name in products)

    before = stamps(tmp_path / "output")
    (cone / "shells.txt").write_text(TABLE.replace(" ", ", "))
    cli("run", *words)
    write(cone / "far_1.fits", overdensity(9))
    assert "planes.shells[1]" in cli("run", *words, status=2).stderr
    assert stamps(tmp_path / "output") == before
    for path in cone.iterdir():
        path.unlink()
    assert "2 of 2" in cli("status", "output").stdout


def test_a_shell_is_read_in_its_own_ordering_and_frame(cli, cone, tmp_path):
    keys = CONE | {"grid.frame": "equatorial", "planes.count": 0, "output.format": "fits"}
    cli("run", *sets(keys, products=["born_phi_alm"], directory="plain"))
    alm = hp.map2alm(overdensity(0), 24, iter=8)
    turned = hp.alm2map(hp.Rotator(coord="CG").rotate_alm(alm), 16)
    write(cone / "near.fits", hp.reorder(turned, r2n=True), nest=True, coord="G")
    cli("run", *sets(keys, products=["born_phi_alm"], directory="turned"))
    found, expected = (
        hp.read_alm(tmp_path / name / "sim_00000_born_phi_alm.fits") for name in ("turned", "plain")
    )
    assert relative_error(found, expected) < 1e-5


def with_table(old, new):
    return lambda cone: (cone / "shells.txt").write_text(TABLE.replace(old, new))


def with_last_map(values):
    return lambda cone: write(cone / "far_1.fits", values)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (with_table("1400 2000", "1300 2000"), "from 1300 to 2000 Mpc / h overlap"),
        (with_table("2000", "12000"), "reaches beyond the source"),
        (with_table("1400 2000 ", ""), "shells.txt:3: .* both its distances"),
        (with_last_map(50 * (1 + overdensity(1))), "far_1.fits: .* planes.content: counts"),
        (with_last_map(np.where(overdensity(1) > 0, 0.1, hp.UNSEEN)), "far_1.fits.*full sky"),
        (lambda cone: (cone / "far_1.fits").unlink(), "far_1.fits.*No such file"),
    ],
)
def test_a_bad_shell_stops_everything_before_any_work(cli, cone, tmp_path, spoil, cause):
    spoil(cone)
    for command in ("check", "run"):
        error = cli(command, *sets(CONE, count=2), status=2).stderr
        assert re.search(f"planes.shells: .*{cause}", error), error
    assert not stamps(tmp_path / "output")


def test_an_overdensity_is_not_taken_for_counts(cli, cone):
    error = cli("check", *sets(CONE | {"planes.content": "counts"}), status=2).stderr
    assert "Counts are never negative" in error


def test_check_warns_of_choices_that_lose_the_rotation_and_not_of_the_defaults(cli):
    def warnings(*keys):
        done = cli(
            "check", "--set=lmax=1500", "--set=planes.count=6", *(f"--set={k}" for k in keys)
        )
        assert (
            re.search(r"planes.lmax \d+ loses", done.stderr) and "rings, which alias" in done.stderr
        )
        return "\n".join(re.findall("warning: (.*rotation.*)", done.stderr))

    assert warnings() == ""
    assert "planes.lmax 1500 loses" in warnings("planes.lmax=1500")
    assert "planes.count 2 changes" in warnings("planes.count=2")
    assert "Raise planes.rings" in warnings(
        "lmax_buffer=0", "planes.lmax=1500", "planes.rings=1501"
    )


def test_check_warns_of_planes_that_are_too_strong_for_its_estimates(cli):
    keys = ("lmax=1500", "planes.count=6", "lmax_buffer=0", "spectra.lensing_amplitude=1e4")
    assert "convergence has an rms of 6." in cli("check", *(f"--set={key}" for key in keys)).stderr


def test_one_plane_without_shells_is_the_campaign_that_it_was(cli, tmp_path):
    cli("run", *sets())
    before = stamps(tmp_path / "output")
    cli("run", *sets({"planes.count": 1}))
    assert stamps(tmp_path / "output") == before
    assert (
        "planes.count: was the default, is now 2"
        in cli("run", *sets({"planes.count": 2}), status=2).stderr
    )


def judged(cli, *overrides, status=0):
    """The verdict, the comparisons by their names, and the names of those that failed."""
    done = cli(
        "validate", "output", "--json", *(f"--set={one}" for one in overrides), status=status
    )
    result = json.loads(done.stdout)
    compared = {one["name"]: one for one in result["campaigns"][0]["comparisons"]}
    return result["verdict"], compared, {name for name in compared if not compared[name]["passed"]}


def scale_model(folder):
    cl = rays.scaled_planck(32, 400)
    np.savetxt(
        folder / "model.txt",
        np.transpose([range(401), *cl.values()])[2:],
        header="l " + " ".join(cl),
    )
    spectra = {"spectra.unlensed": "model.txt", "spectra.format": "raw"}
    return cl, spectra | {"lmax": 48, "lmax_buffer": 32, "lensing.epsilon": 1e-5}


def test_validate_tests_the_rotation_of_drawn_planes(cli, tmp_path):
    cl, keys = scale_model(tmp_path)
    table = np.c_[range(401), 25 * cl["PP"], 4.9 * cl["PP"]][2:]
    np.savetxt(tmp_path / "tracers.txt", table, header="l gxg Pxg")
    keys |= {"planes.count": 6, "spectra.tracers": "tracers.txt"}
    cli(
        "run",
        *sets(keys, count=40, products=["lensed_cl", "curl_alm", "born_phi_alm", "tracer_alm"]),
    )
    verdict, compared, _ = judged(cli)
    assert verdict == "pass"
    assert {"curl", "phi", "Born phi", "lensed BB", "tracer Pxg"} <= set(compared)
    assert compared["curl"]["detectable_bias"] < 0.07
    assert judged(cli, "planes.count=2", status=3)[2] == {"curl"}
    assert "curl" in judged(cli, "planes.lmax=48", status=3)[2]


def test_validate_tests_the_lensed_spectra_of_a_drawn_curl(cli, tmp_path):
    cl, keys = scale_model(tmp_path)
    for name, share in ("curl", 0.5), ("weaker", 0.4):
        np.savetxt(tmp_path / f"{name}.txt", np.c_[range(401), share * cl["PP"]])
    cli(
        "run",
        *sets(keys | {"spectra.curl": "curl.txt"}, count=60, products=["lensed_cl", "curl_cl"]),
    )
    verdict, compared, _ = judged(cli)
    assert verdict == "pass" and compared["lensed BB"]["tolerance"] == 5e-4
    assert {"lensed BB", "curl"} <= judged(cli, "spectra.curl=weaker.txt", status=3)[2]
    (tmp_path / "curl.txt").rename(tmp_path / "moved.txt")
    assert judged(cli)[0] == "inconclusive"
    assert judged(cli, "spectra.curl=moved.txt")[0] == "pass"


def test_validate_says_that_it_has_no_theory_for_shells(cli, cone):
    cli("run", *sets(CONE, count=2, products=["lensed_cl", "curl_cl"]))
    verdict, compared, _ = judged(cli)
    assert verdict == "inconclusive" and not {"curl", "phi", "lensed BB"} & set(compared)
