"""All that holds for campaigns holds with foregrounds, and with a cosmology for each sky."""

import json
import os
import re
import shutil

import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from campaigns import contents, stamps, status
from foreground_skies import DUST, GHZ, TEB, TQU, config, made, save_spectra, spectra_table

pytestmark = pytest.mark.usefixtures("in_tmp_path")
FOREGROUNDS = {
    "dust": {"map": "dust_{channel}.fits"},
    "sz": {"alm": "y_{index}.fits", "law": "tsz"},
    "sync": {"spectra": "sync.txt"} | DUST,
}
BOTH = "output.products=[observed_map, foreground_map]"


@pytest.fixture
def survey(cli, tmp_path):
    """Writes the inputs of three realizations, and returns a function that runs them."""
    for channel, ghz in GHZ.items():
        hp.write_map(f"dust_{channel}.fits", ghz * TQU, dtype=float)
    for index in range(3):
        hp.write_alm(f"y_{index}.fits", 1e-7 * (1 + index) * TEB[0])
    save_spectra("sync.txt", spectra_table())
    keys = {"instrument__splits": 2, "instrument__noise_uk_arcmin": 9, "campaign__count": 3}
    (tmp_path / "survey.yaml").write_text(json.dumps(config(FOREGROUNDS, **keys)))

    def run(*settings, words=(), **options):
        return cli("run", "survey.yaml", *(f"--set={one}" for one in settings), *words, **options)

    return run


@pytest.mark.parametrize("form", ["hdf5", "fits"])
@pytest.mark.parametrize("channels", [True, False])
def test_the_bytes_do_not_depend_on_how_a_sky_is_made(cli, survey, tmp_path, form, channels):
    keys = [f"output.format={form}"]
    if not channels:
        keys += ["instrument.channels={}", "instrument.frequency_ghz=90", "foregrounds.dust=null"]
    estimate = survey(*keys, BOTH, "output.directory=once", words=["--threads=1"]).stderr
    survey(*keys, "output.products=[foreground_map]", "campaign.first=2", "campaign.count=1")
    survey(*keys, "output.products=[observed_map]", words=["--threads=3"], env={"TMPDIR": "none"})
    survey(*keys, BOTH)
    once = contents(tmp_path / "once")
    assert once == contents(tmp_path / "output")
    megabytes = float(re.search(r"estimated disk: (\S+) MB", estimate)[1])
    assert 1e6 * megabytes == pytest.approx(sum(map(len, once.values())), rel=0.03)
    before = stamps(tmp_path / "output")
    survey(*keys, BOTH)
    assert stamps(tmp_path / "output") == before
    assert status(cli, "output", "--verify")["finished"] == [0, 1, 2]

    campaign = spinlens.Campaign("output")
    (tmp_path / "resolved.yaml").write_text(campaign.config)
    expected = spinlens.Simulator("resolved.yaml").realization(1)
    assert sorted(expected) == sorted(campaign.products) and len(expected) == (9 if channels else 3)
    assert all(np.array_equal(campaign.read(1, name), maps) for name, maps in expected.items())


def test_a_users_coadd_is_not_taken_for_a_channels_part(cli, survey, tmp_path):
    survey(BOTH, "output.format=fits")
    header = fits.getheader("output/sim_00000_foreground_map_f150.fits", 1)
    assert (header["CHANNEL"], header["FREQ"]) == ("f150", 150) and "SPLIT" not in header
    hp.write_map("output/sim_00000_observed_map_f150.fits", TQU, dtype=float)
    assert "3 already finished" in survey(BOTH, "output.format=fits").stderr
    cli("plot", "output/sim_00000_foreground_map_f150.fits", "--product", "foreground_map_f030")
    os.remove("output/sim_00001_foreground_map_f030.fits")
    assert "1 made" in survey(BOTH, "output.format=fits").stderr


@pytest.mark.parametrize(
    ("changed", "key"),
    [
        ("dust_f150.fits", "foregrounds.dust.map[f150]"),
        ("y_1.fits", "foregrounds.sz.alm"),
        ("sync.txt", "foregrounds.sync.spectra"),
    ],
)
def test_the_digest_covers_each_file_and_not_its_path(survey, tmp_path, changed, key):
    survey(BOTH)
    shutil.copy("sync.txt", "moved.txt")
    assert "3 already" in survey(BOTH, "foregrounds.sync.spectra=moved.txt").stderr
    assert "foregrounds.sync.beta: was 1.54" in survey("foregrounds.sync.beta=2", status=2).stderr
    other = {"dust_f150.fits": "dust_f030.fits", "y_1.fits": "y_2.fits"}.get(changed)
    (tmp_path / changed).write_bytes(
        (tmp_path / (other or changed)).read_bytes() + (b"" if other else b"\n")
    )
    assert key in survey(BOTH, status=2).stderr


def test_a_variant_drops_or_changes_one_foreground(survey):
    variants = "{all: {}, some: {foregrounds.dust: null, foregrounds.sync.beta: 2}}"
    survey("output.products=[foreground_map]", f"campaign.variants={variants}", "campaign.count=1")
    some = {"sz": FOREGROUNDS["sz"], "sync": FOREGROUNDS["sync"] | {"beta": 2}}
    for variant, foregrounds in {"all": FOREGROUNDS, "some": some}.items():
        stored = spinlens.Campaign("output", variant).read(0, "foreground_map_f030")
        assert np.array_equal(stored, made(foregrounds)["foreground_map_f030"])


def test_a_foreground_without_an_index_is_read_once(survey):
    foregrounds = {"dust": FOREGROUNDS["dust"], "flat": {"alm": "y_0.fits", "law": "tsz"}}
    simulator = spinlens.Simulator(config(foregrounds))
    first = simulator.realization(0, products="foreground_map")
    for name in ("y_0.fits", *(f"dust_{channel}.fits" for channel in GHZ)):
        os.remove(name)
    second = simulator.realization(1, products="foreground_map")
    assert all(np.array_equal(first[name], second[name]) for name in first)


def write_cosmologies(count):
    """Sky i has (1 + i / 10)² times Planck's power, and (1 + i)² times the foreground's."""
    planck = spinlens.read_spectra("planck2018")
    for index in range(count):
        table = {name: (1 + index / 10) ** 2 * cl[:300] for name, cl in planck.items()}
        save_spectra(f"cl_{index:02d}.txt", table)
        save_spectra(
            f"sync_{index}.txt", {k: (1 + index) ** 2 * v for k, v in spectra_table().items()}
        )


def test_each_realization_has_its_own_spectra_and_its_own_random_numbers(cli, tmp_path):
    write_cosmologies(3)
    products = ["unlensed_alm", "phi_alm", "foreground_map"]
    keys = {"spectra__unlensed": "cl_{index:02d}.txt", "output__products": products}
    own = config({"sync": {"spectra": "sync_{index}.txt"}}, campaign__count=3, **keys)
    (tmp_path / "own.yaml").write_text(json.dumps(own))
    cli("run", "own.yaml", "--set=campaign.first=1", "--set=campaign.count=2")
    cli("run", "own.yaml")
    campaign, simulator = spinlens.Campaign("output"), spinlens.Simulator(own)
    for index in range(3):
        plain = made({"sync": {"spectra": spectra_table()}}, products, index)
        for name, array in simulator.realization(index).items():
            assert np.array_equal(campaign.read(index, name), array)
            factor = 1 + index if name.startswith("foreground") else 1 + index / 10
            np.testing.assert_allclose(
                array, factor * plain[name], rtol=1e-9, atol=1e-9 * array.std()
            )

    for command in ("check", "run"):
        assert "cl_03.txt" in cli(command, "own.yaml", "--set=campaign.count=4", status=2).stderr
    shutil.copy("sync_0.txt", "sync_3.txt")
    save_spectra(
        "cl_03.txt", {name: cl[:20] for name, cl in spinlens.read_spectra("cl_00.txt").items()}
    )
    for command in ("check", "run"):
        error = cli(command, "own.yaml", "--set=campaign.count=4", status=2).stderr
        assert "cl_03.txt ends at l = 19" in error
    assert spinlens.Campaign("output").indices == [0, 1, 2]
    shutil.copy("cl_00.txt", "cl_01.txt")
    assert "spectra.unlensed" in cli("run", "own.yaml", status=2).stderr


@pytest.mark.filterwarnings("ignore:.*r_[01].txt")
def test_own_tensors_and_the_buffer_of_planck(cli):
    write_cosmologies(1)
    text = cli("check", "--set=lmax=40", "--set=lmax_buffer=auto").stdout
    buffer = re.search(r"lmax_buffer: (\d+)", text)[1]
    own = ("--set=lmax=40", "--set=lmax_buffer=auto", '--set=spectra.unlensed="cl_{index:02d}.txt"')
    assert f"lmax + lmax_buffer = 40 + {buffer}" in cli("check", *own, status=2).stderr

    for index in range(2):
        save_spectra(
            f"r_{index}.txt", {k: (1 + index) ** 2 * v / 100 for k, v in spectra_table(40).items()}
        )
    b_modes = [
        made({}, "unlensed_alm", 1, spectra__tensor=path, spectra__tensor_format="raw")[
            "unlensed_alm"
        ][2]
        for path in ("r_{index}.txt", "r_0.txt")
    ]
    assert np.any(b_modes[1]) and np.allclose(b_modes[0], 2 * b_modes[1])


def test_other_braces_in_the_path_of_spectra_stand_for_themselves(tmp_path):
    write_cosmologies(1)
    os.mkdir("{index}")
    shutil.copy("cl_00.txt", "{index}/{a}.txt")
    (tmp_path / "{index}/a.yaml").write_text(
        "{lmax: 8, lmax_buffer: 0, spectra.unlensed: '{a}.txt'}"
    )
    simulator = spinlens.Simulator("{index}/a.yaml")
    (tmp_path / "again.yaml").write_text(simulator.config)
    assert spinlens.Simulator("again.yaml").config == simulator.config
