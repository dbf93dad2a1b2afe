"""A file is remade only when it is known to be damaged, and what a user added is never lost."""

import fcntl
import os
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pytest
from astropy.io import fits
from campaigns import arrays, contents, sets, stamps, status

FIRST = "output/sim_00000.h5"
FITS = {"output.format": "fits"}


def spoil_data(path, values):
    """Changes a byte of the file where it holds these values."""
    data = bytearray(path.read_bytes())
    data[data.index(values.tobytes())] ^= 1
    path.write_bytes(data)


def spoil_map(path):
    spoil_data(path, arrays(path)["lensed_map"][0, :4])


@pytest.mark.parametrize("locking", ["TRUE", "FALSE"])
@pytest.mark.parametrize("words", [[], ["--verify"], ["--overwrite", "--set", "campaign.seed=1"]])
def test_a_file_that_is_open_for_writing_is_an_error_and_is_not_touched(
    cli, tmp_path, locking, words
):
    cli("run", *sets())
    with h5py.File(tmp_path / FIRST, "a") as file:
        file["mine"] = np.arange(5000)
        before = stamps(tmp_path / "output")
        env = {"HDF5_USE_FILE_LOCKING": locking}
        for command in (["run", *sets(), *words], ["status", "output"]):
            message = cli(*command, status=2, env=env).stderr
            assert "sim_00000.h5: is open for writing" in message
        assert stamps(tmp_path / "output") == before
    assert status(cli, "output", "--verify")["finished"] == [0]


def test_a_file_whose_writer_was_killed_is_left_for_h5clear(cli, tmp_path):
    cli("run", *sets())
    script = f"import h5py, os; f = h5py.File('{FIRST}', 'a'); f['x'] = 1; f.flush(); os._exit(0)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    before = contents(tmp_path / "output")
    assert "h5clear -s" in cli("run", *sets(), status=2).stderr
    assert contents(tmp_path / "output") == before


def test_a_lock_that_fails_is_no_damage(cli, tmp_path):
    cli("run", *sets())
    before = stamps(tmp_path / "output")
    with open(tmp_path / FIRST) as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert "0 made" in cli("run", *sets()).stderr
        message = cli("run", *sets(), env={"HDF5_USE_FILE_LOCKING": "TRUE"}, status=2).stderr
    assert "unable to lock" in message and "may be sound" in message
    assert stamps(tmp_path / "output") == before


def test_a_filter_that_our_hdf5_lacks_is_no_damage(cli, tmp_path):
    cli("run", *sets())
    with h5py.File(tmp_path / FIRST, "a") as file:
        del file["lensed_map/data"]
        file.create_dataset("lensed_map/data", data=np.ones((3, 12 * 16**2)), compression="lzf")
    before = contents(tmp_path / "output")
    assert "lzf" in cli("run", *sets(), "--verify", status=2).stderr
    assert contents(tmp_path / "output") == before


def add_everything(path):
    with h5py.File(path, "a") as file:
        file["mine/mask"] = [1, 0, 1]
        file["nowhere"] = h5py.SoftLink("/absent")
        file["elsewhere"] = h5py.ExternalLink("absent.h5", "/data")
        file["soft"] = h5py.SoftLink("/lensed_map/data")
        file["hard"] = file["lensed_map/data"]
        file["lensed_map/stokes"] = [b"T", b"Q", b"U"]
        file["lensed_map/stokes"].make_scale()
        file["lensed_map/data"].dims[0].attach_scale(file["lensed_map/stokes"])
        file["mine"].attrs["source"] = file["lensed_map/data"].ref
        for name in ("/", "config", "lensed_map", "lensed_map/data"):
            file[name].attrs["note"] = "checked ✓"


def assert_has_everything(path):
    with h5py.File(path) as file:
        assert list(file["mine/mask"]) == [1, 0, 1]
        assert file.get("nowhere", getlink=True).path == "/absent"
        assert file.get("elsewhere", getlink=True).filename == "absent.h5"
        assert file.get("soft", getlink=True).path == "/lensed_map/data"
        assert file["hard"] == file[file["mine"].attrs["source"]] == file["lensed_map/data"]
        assert file["lensed_map/data"].dims[0][0] == file["lensed_map/stokes"]
        for name in ("/", "config", "lensed_map", "lensed_map/data"):
            assert file[name].attrs["note"] == "checked ✓"


def assert_same_products(path, expected):
    with h5py.File(path) as file, h5py.File(expected) as other:
        assert file["config"][()] == other["config"][()]
        for name in set(other) - {"config"}:
            assert np.array_equal(file[name]["data"], other[name]["data"])


@pytest.mark.parametrize("is_damaged", [False, True])
def test_adding_a_product_keeps_links_attributes_and_references(cli, tmp_path, is_damaged):
    cli("run", *sets(products=["lensed_map", "phi_alm"], directory="at_once"))
    cli("run", *sets())
    if is_damaged:
        spoil_map(tmp_path / FIRST)
    add_everything(tmp_path / FIRST)
    log = cli("run", *sets(products=["phi_alm"]), "--quiet").stderr
    assert ("remaking a damaged realization" in log) == is_damaged
    assert_has_everything(tmp_path / FIRST)
    assert_same_products(tmp_path / FIRST, tmp_path / "at_once/sim_00000.h5")
    assert status(cli, "output", "--verify")["finished"] == [0]
    assert set(contents(tmp_path / "output")) == {"campaign.yaml", "sim_00000.h5"}


@pytest.mark.parametrize("name", ["/", "config", "lensed_map", "lensed_map/data", "lensed_map/wcs"])
def test_a_lone_attribute_is_kept(cli, tmp_path, name):
    cli("run", *sets({"grid.type": "car"}))
    with h5py.File(tmp_path / FIRST, "a") as file:
        file[name].attrs["weights"] = [0.5, 2]
    cli("run", *sets({"grid.type": "car"}, products=["kappa_map"]))
    with h5py.File(tmp_path / FIRST) as file:
        assert list(file[name].attrs["weights"]) == [0.5, 2] and "kappa_map" in file


def test_the_mode_of_a_file_and_a_link_to_it_stay(cli, tmp_path):
    cli("run", *sets())
    moved = (tmp_path / FIRST).rename(tmp_path / "archived.h5")
    (tmp_path / FIRST).symlink_to("../archived.h5")
    for path in (moved, tmp_path / "output/campaign.yaml"):
        path.chmod(0o440)
    cli("run", *sets(products=["phi_alm"]))
    assert (tmp_path / FIRST).is_symlink()
    assert set(arrays(moved)) == {"lensed_map", "phi_alm"}
    for path in (moved, tmp_path / "output/campaign.yaml"):
        assert path.stat().st_mode & 0o777 == 0o440


def test_extended_attributes_stay(cli, tmp_path):
    cli("run", *sets())
    try:
        os.setxattr(tmp_path / FIRST, "user.project", b"pilot")
    except OSError:
        pytest.skip("this file system has no extended attributes")
    cli("run", *sets(products=["phi_alm"]))
    assert os.getxattr(tmp_path / FIRST, "user.project") == b"pilot"


def test_overwriting_a_copy_made_of_links_leaves_the_original(cli, tmp_path):
    cli("run", *sets(directory="original"))
    before = contents(tmp_path / "original")
    shutil.copytree(tmp_path / "original", tmp_path / "output", copy_function=os.symlink)
    cli("run", *sets({"campaign.seed": 1}), "--overwrite")
    assert contents(tmp_path / "original") == before
    assert status(cli)["finished"] == [0]


def test_a_link_that_leads_nowhere_is_named(cli, tmp_path):
    cli("run", *sets())
    (tmp_path / FIRST).unlink()
    (tmp_path / FIRST).symlink_to("purged.h5")
    assert "link to purged.h5" in cli("run", *sets(), "--quiet").stderr
    assert status(cli)["finished"] == [0]


@pytest.mark.parametrize("change", [{"campaign.seed": 1}, FITS])
def test_overwriting_sets_aside_a_file_with_additions(cli, tmp_path, change):
    cli("run", *sets(count=2))
    add_everything(tmp_path / FIRST)
    (tmp_path / f"{FIRST}.kept").write_text("from before")
    assert "sim_00000.h5.kept2" in cli("run", *sets(change, count=2), "--overwrite", "-q").stderr
    assert_has_everything(tmp_path / f"{FIRST}.kept2")
    assert (tmp_path / f"{FIRST}.kept").read_text() == "from before"
    assert len(list(tmp_path.glob("output/*.kept*"))) == 2
    assert status(cli)["finished"] == [0, 1]


@pytest.mark.parametrize(("mode", "name"), [("w", "results"), ("a", "kappa_map")])
def test_a_users_data_under_one_of_our_names_are_set_aside(cli, tmp_path, mode, name):
    cli("run", *sets())
    with h5py.File(tmp_path / FIRST, mode) as file:
        file[name] = [4, 2]
    before = (tmp_path / FIRST).read_bytes()
    assert "sim_00000.h5.kept" in cli("run", *sets(), "--quiet").stderr
    assert (tmp_path / f"{FIRST}.kept").read_bytes() == before
    assert status(cli)["finished"] == [0]


@pytest.mark.parametrize("checksum", [False, True])
def test_an_hdu_added_to_a_fits_file_is_no_damage_and_outlives_its_neighbours(
    cli, tmp_path, checksum
):
    words = sets(FITS, products=["lensed_map", "phi_alm"])
    cli("run", *words)
    path = tmp_path / "output/sim_00000_lensed_map.fits"
    fits.append(path, np.arange(9.0), checksum=checksum)
    before = contents(tmp_path / "output")
    assert status(cli, "output", "--verify")["finished"] == [0]
    (tmp_path / "output/sim_00000_phi_alm.fits").write_bytes(b"")
    cli("run", *words)
    assert contents(tmp_path / "output") == before


def test_a_fits_file_with_an_edited_header_is_set_aside(cli, tmp_path):
    cli("run", *sets(FITS))
    path = tmp_path / "output/sim_00000_lensed_map.fits"
    sound = path.read_bytes()
    with fits.open(path, memmap=False) as hdus:
        hdus[1].header["COORDSYS"] = "G"
        hdus.writeto(tmp_path / "edited.fits")
    shutil.copy(tmp_path / "edited.fits", path)
    assert f"{path.name}.kept" in cli("run", *sets(FITS), "--quiet").stderr
    assert fits.getheader(f"{path}.kept", 1)["COORDSYS"] == "G"
    assert path.read_bytes() == sound
