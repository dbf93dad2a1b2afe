"""A realization depends on its config and index, and on nothing else."""

import re

import h5py
import healpy
import numpy as np
import pytest
from campaigns import arrays, contents, sets, status

PRODUCTS = [
    *["lensed_map", "unlensed_map", "observed_map", "lensed_alm", "unlensed_alm", "phi_alm"],
    *["deflection_map", "kappa_map", "gradient_map", "lensed_gradient_map", "lensed_cl"],
]
KEYS = {"lmax": 40, "lmax_buffer": 24, "instrument.noise_uk_arcmin": 3, "campaign.seed": 11}


@pytest.mark.parametrize("file_format", ["hdf5", "fits"])
def test_files_do_not_depend_on_threads_shards_or_neighbours(cli, tmp_path, file_format):
    def run(directory, *options, first=0, count=3):
        keys = KEYS | {"campaign.first": first, "output.format": file_format}
        cli("run", *sets(keys, count=count, directory=directory, products=PRODUCTS), *options)
        return contents(tmp_path / directory)

    expected = run("one", "--threads", 1)
    assert run("two", "--threads", 2) == expected
    assert run("five", "--threads", 5) == expected
    run("shards", "--shard", "1/2")
    assert status(cli, "shards")["finished"] == [1]
    assert run("shards", "--shard", "0/2") == expected
    run("alone", "--threads", 5, first=2, count=1)
    run("alone", "--threads", 2, first=0, count=1)
    assert run("alone", first=1, count=1) == expected


@pytest.mark.parametrize("file_format", ["hdf5", "fits"])
def test_a_surveys_files_are_repeatable_and_have_the_estimated_size(cli, tmp_path, file_format):
    depth = np.random.default_rng(3).random(12 * 64**2)
    healpy.write_map(tmp_path / "depth.fits", depth * (depth > 0.4), dtype=float)
    np.savetxt(tmp_path / "g.txt", [(l, 1, 1e-9, 1) for l in range(65)], header="l gxg Pxg hxh")
    channels = {"a": {"frequency_ghz": 90, "knee": [20, -3]}, "b": {"frequency_ghz": 220}}
    keys = KEYS | {"grid.nside": 64, "grid.mask": "depth.fits", "spectra.tracers": "g.txt"}
    keys |= {"instrument": {"splits": 2, "depth_map": "depth.fits", "channels": channels}}
    keys |= {"boost.direction": "galactic", "output.format": file_format}

    def run(directory, *options, products=("observed_map", "noise_map", "tracer_alm")):
        words = sets(keys, count=2, directory=directory, products=list(products))
        return cli("run", *words, *options).stderr

    megabytes = float(re.search(r"estimated disk: ([\d.]+) MB", run("one", "--threads", 1))[1])
    expected = contents(tmp_path / "one")
    assert 1e6 * megabytes == pytest.approx(sum(map(len, expected.values())), rel=0.01)
    run("bits", "--threads", 5, "--shard", "1/2", products=["noise_map"])
    run("bits", "--threads", 3)
    assert contents(tmp_path / "bits") == expected

    if file_format == "hdf5":
        (tmp_path / "again").mkdir()
        with h5py.File(tmp_path / "one/sim_00001.h5") as file:
            (tmp_path / "again/stored.yaml").write_bytes(file["config"][()])
        cli("run", "again/stored.yaml")
        assert contents(tmp_path / "again/output")["sim_00001.h5"] == expected["sim_00001.h5"]


def test_the_stored_config_makes_the_same_file(cli, tmp_path):
    keys = KEYS | {"campaign.share_phi": 2, "campaign.variants": {"a": {"spectra.r": 0.1}}}
    cli("run", *sets(keys, count=4, products=["lensed_map", "lensed_cl"]))
    original = tmp_path / "output/a/sim_00003.h5"
    (tmp_path / "again").mkdir()
    with h5py.File(original) as file:
        (tmp_path / "again/stored.yaml").write_bytes(file["config"][()])
    cli("run", "again/stored.yaml")
    assert (tmp_path / "again/output/sim_00003.h5").read_bytes() == original.read_bytes()


def test_a_product_does_not_depend_on_the_others(cli, tmp_path):
    cli("run", *sets(KEYS, products=PRODUCTS))
    together = arrays(tmp_path / "output/sim_00000.h5")
    for product in PRODUCTS:
        cli("run", *sets(KEYS, products=[product], directory=product))
        for name, alone in arrays(tmp_path / product / "sim_00000.h5").items():
            assert alone.tobytes() == together[name].tobytes(), name


def test_raising_lmax_leaves_the_lower_modes(cli, tmp_path):
    found = {}
    for limit in (24, 61):
        keys = {"lmax": limit, "lmax_buffer": 0}
        cli("run", *sets(keys, directory=str(limit), products=["unlensed_alm", "phi_alm"]))
        found[limit] = arrays(tmp_path / f"{limit}/sim_00000.h5")
    lower = np.concatenate([np.arange(m, 62) for m in range(62)]) <= 24
    for name, alm in found[24].items():
        assert alm.any() and np.array_equal(found[61][name][..., lower], alm)


def skies(cli, tmp_path, name, keys):
    """The unlensed CMB and phi of four realizations, as bytes."""
    keys = {f"campaign.{key}": value for key, value in keys.items()}
    cli("run", *sets(keys, count=4, directory=name, products=["unlensed_alm", "phi_alm"]))
    found = [arrays(path) for path in sorted((tmp_path / name).glob("sim_*"))]
    return [[one[product].tobytes() for one in found] for product in ("unlensed_alm", "phi_alm")]


def test_sharing_and_seeds_pick_the_documented_skies(cli, tmp_path):
    cmb, phi = skies(cli, tmp_path, "plain", {})
    other_cmb, other_phi = skies(cli, tmp_path, "other", {"seed": 7})
    assert len({*cmb, *other_cmb, *phi, *other_phi}) == 16
    assert skies(cli, tmp_path, "pairs", {"share_phi": 2}) == [cmb, [phi[i] for i in (0, 0, 2, 2)]]
    assert skies(cli, tmp_path, "fixed", {"share_cmb": "all"}) == [[cmb[0]] * 4, phi]
    assert skies(cli, tmp_path, "mixed", {"phi_seed": 7}) == [cmb, other_phi]


def test_variants_keep_the_same_random_numbers(cli, tmp_path):
    variants = {"1.0": {}, "4.00": {"spectra.lensing_amplitude": 4}}
    words = sets({"campaign.variants": variants}, count=2, products=["unlensed_alm", "phi_alm"])
    cli("run", *words, "--variant", "4.00")
    assert [path.name for path in (tmp_path / "output").iterdir()] == ["4.00"]
    assert "2 made and 2 already finished" in cli("run", *words).stderr
    one, four = (arrays(tmp_path / "output" / name / "sim_00001.h5") for name in variants)
    assert np.array_equal(four["unlensed_alm"], one["unlensed_alm"])
    assert np.array_equal(four["phi_alm"], 2 * one["phi_alm"])

    (tmp_path / "output/4.00/sim_00000.h5").unlink()
    state = status(cli)
    assert (state["finished"], state["missing"]) == ([1], [0])
    assert state["variants"]["1.0"]["finished"] == [0, 1]
    assert status(cli, "output/4.00")["missing"] == [0]


@pytest.mark.parametrize(
    "name", ["..", ".", "../outside", "a/../../outside", "{tmp}/outside", "", "campaign.yaml"]
)
def test_a_variant_cannot_leave_the_output_directory(cli, tmp_path, name):
    variants = {"fine": {}, name.format(tmp=tmp_path): {}}
    assert "variant" in cli("run", *sets({"campaign.variants": variants}), status=2).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "mistake",
    [
        {"lensing.epsilon": 1},
        {"output.directory": "elsewhere"},
        {"spectra.unlensed": "absent.dat"},
        {"input.phi_alm": "absent.fits"},
    ],
)
def test_an_error_in_the_last_variant_stops_the_first(cli, tmp_path, mistake):
    words = sets({"campaign.variants": {"first": {}, "last": mistake}})
    assert next(iter(mistake)) in cli("run", *words, status=2).stderr
    assert not list(tmp_path.iterdir())
