"""Damage that checksums miss, damage to the record, and sound files that could pass for damaged."""

import json
import shutil

import h5py
import numpy as np
import pytest
from campaigns import contents, sets, stamps, status


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize(
    ("file_format", "product"), [("hdf5", "phi_alm"), ("fits", "phi_alm"), ("fits", "kappa_map")]
)
def test_zeros_that_ones_have_overwritten_are_found(cli, tmp_path, file_format, precision, product):
    keys = {"output.format": file_format, "output.precision": precision}
    words = sets(
        keys | {"spectra.lensing_amplitude": int(product == "phi_alm")}, products=[product]
    )
    cli("run", *words)
    sound = contents(tmp_path / "output")
    (path,) = (tmp_path / "output").glob("sim_*")
    width = np.dtype(precision).itemsize
    if file_format == "hdf5":
        with h5py.File(path) as file:
            at = file[product]["data"].id.get_chunk_info(0).byte_offset + width
    else:  # After two headers, and the index and real part of a coefficient.
        at = 2 * 2880 + (4 if product == "phi_alm" else 0) + width
    data = bytearray(path.read_bytes())
    assert data[at : at + width] == bytes(width)
    data[at : at + width] = b"\xff" * width
    path.write_bytes(data)

    assert "NaN" in status(cli, "output", "--verify")["causes"][0]
    if product == "kappa_map":
        assert "NaN" in cli("plot", path, status=2).stderr
    assert "NaN" in cli("run", *words, "--verify", "--quiet").stderr
    assert contents(tmp_path / "output") == sound


def test_a_map_that_a_user_has_masked_with_nan_is_kept_unless_it_is_verified(cli, tmp_path):
    cli("run", *sets())
    with h5py.File(tmp_path / "output/sim_00000.h5", "a") as file:
        file["lensed_map/data"][0, :10] = np.nan
    assert "damaged" not in cli("run", *sets(products=["phi_alm"])).stderr
    with h5py.File(tmp_path / "output/sim_00000.h5") as file:
        assert np.isnan(file["lensed_map/data"][0, :10]).all()
    assert status(cli, "output", "--verify")["damaged"] == [0]


@pytest.mark.parametrize("file_format", ["hdf5", "fits"])
@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({"instrument.noise_uk_arcmin": 1e45, "output.products": ["observed_map"]}, "large"),
        ({"spectra.lensing_amplitude": 1e-90, "output.products": ["phi_alm"]}, "small"),
    ],
)
def test_values_beyond_float32_are_refused(cli, tmp_path, file_format, keys, size):
    words = sets(keys | {"output.format": file_format})
    message = cli("run", *words, "--set", "output.precision=float32", status=2).stderr
    assert f"too {size} for float32" in message and keys["output.products"][0] in message
    assert list(contents(tmp_path / "output")) == ["campaign.yaml"]
    cli("run", *words, "--set", "output.precision=float64", "--overwrite")


@pytest.mark.parametrize("has_checksum", [True, False], ids=["today", "as in 0.1.0"])
@pytest.mark.parametrize(
    "harm",
    [
        lambda text: text.replace("  lmax_buffer: 8", "  lmax_buffer: 9"),
        lambda text: text.replace("lensing_amplitude: 1", "lensing_amplitude: 3"),
        lambda text: text.replace("count: 4", "count: 5"),
        lambda text: text.replace("[[0, 3]]", "[[0, 2]]"),
        lambda text: text[: text.index("  grid:")],
        lambda text: text[: text.index("    products:")],
        lambda text: text[:-3],
    ],
)
def test_a_damaged_record_is_named(cli, tmp_path, has_checksum, harm):
    words = sets(count=4, products=["lensed_cl"])
    cli("run", *words)
    before, record = stamps(tmp_path / "output"), tmp_path / "output/campaign.yaml"
    lines = record.read_text().splitlines(keepends=True)
    text = "".join(line for line in lines if has_checksum or not line.startswith("checksum"))
    record.write_text(text, newline="\r\n")
    assert status(cli)["finished"] == [0, 1, 2, 3]

    assert harm(text) != text
    record.write_text(harm(text))
    for command in (["status", "output", "--verify"], ["validate", "output"], ["run", *words]):
        assert "campaign.yaml is not a record" in cli(*command, status=2).stderr
    record.unlink()
    cli("run", *words)
    assert stamps(tmp_path / "output") == before


@pytest.fixture
def given(cli):
    """The keys of a campaign that reads phi from given/, and has made realizations 0 and 1."""
    cli("run", *sets({"campaign.seed": 9}, count=4, products=["phi_alm"], directory="given"))
    keys = {"input.phi_alm": "given/sim_{index:05d}.h5"}
    cli("run", *sets(keys, count=2))
    return keys


@pytest.mark.parametrize("options", [[], ["--overwrite"]])
def test_a_sound_file_stays_sound_when_the_record_and_its_input_have_gone(
    cli, tmp_path, given, options
):
    (tmp_path / "output/campaign.yaml").unlink()
    first_input = (tmp_path / "given/sim_00000.h5").rename(tmp_path / "away.h5")
    cli("run", *sets(given | {"campaign.first": 2}), *options)
    state = status(cli, "output", "--verify")
    assert (state["finished"], state["damaged"]) == ([0, 1, 2], [])

    shutil.copy(tmp_path / "given/sim_00003.h5", tmp_path / "given/sim_00000.h5")
    assert "input.phi_alm" in cli("run", *sets(given, count=3), status=2).stderr
    first_input.rename(tmp_path / "given/sim_00000.h5")
    assert "0 made and 3 already" in cli("run", *sets(given, count=3)).stderr


def test_a_file_whose_record_and_input_have_gone_still_refuses_another_config(cli, tmp_path, given):
    for name in ("output/campaign.yaml", "given/sim_00000.h5", "given/sim_00001.h5"):
        (tmp_path / name).unlink()
    other = sets(given | {"campaign.first": 2, "spectra.r": 0.1})
    assert "spectra.r differs" in cli("run", *other, status=2).stderr
    cli("run", *other, "--overwrite")
    assert status(cli)["damaged"] == [0, 1]


def test_a_realization_from_another_directory_of_the_same_config_is_sound(cli, tmp_path, given):
    cli("run", *sets(given | {"campaign.first": 3}, directory="elsewhere"))
    shutil.copy(tmp_path / "elsewhere/sim_00003.h5", tmp_path / "output")
    assert status(cli)["finished"] == [0, 1, 3]


@pytest.mark.parametrize("key", ["spectra.unlensed", "spectra.tensor"])
def test_validate_says_how_to_go_on_when_a_table_has_moved(cli, tmp_path, key):
    (tmp_path / "cl.dat").write_text(cli("spectra", "planck2018", "--lmax", 100).stdout)
    cli("run", *sets({key: "cl.dat"}, count=4, products=["lensed_cl"]))
    expected = json.loads(cli("validate", "output", "--json").stdout)["campaigns"]
    (tmp_path / "cl.dat").rename(tmp_path / "moved.dat")

    advice = cli("validate", "output", status=2).stderr.split("spinlens ")[-1]
    words = advice.replace("FILE", "moved.dat").split()
    assert json.loads(cli(*words, "--json", "--report", "r.html").stdout)["campaigns"] == expected
    assert "made again from the config" in (tmp_path / "r.html").read_text()

    (tmp_path / "moved.dat").write_text(cli("spectra", "planck2018", "--lmax", 101).stdout)
    assert "is not the table that the run read" in cli(*words).stdout
    (tmp_path / "moved.dat").rename(tmp_path / "cl.dat")
    assert "has changed since" in cli("validate", "output", "--report", "r.html").stdout
    assert "<img" not in (tmp_path / "r.html").read_text()
