"""A file goes only if it is proven to be wholly spinlens's. Any other becomes NAME.kept."""

import os
import shutil

import h5py
import numpy as np
import pytest
from astropy.io import fits
from campaigns import contents, sets, stamps, status

H5 = "sim_00000.h5"
MAP = "sim_00000_lensed_map.fits"
CAR = {"grid.type": "car"}
FITS = {"output.format": "fits"}
SPLITS = CAR | {"instrument": {"splits": 2, "noise_uk_arcmin": 3}}
both_formats = pytest.mark.parametrize("file_format", ["hdf5", "fits"])


@pytest.fixture
def output(tmp_path):
    return tmp_path / "output"


def kept(output):
    return {name: data for name, data in contents(output).items() if ".kept" in name}


def run_and_expect_kept(cli, path, *words):
    before = path.read_bytes()
    assert f"{path.name}.kept" in cli("run", *words, "--quiet").stderr
    assert kept(path.parent) == {f"{path.name}.kept": before}
    assert status(cli, "output", "--verify")["finished"] == [0]


def in_hdf5(change):
    def edit(path):
        with h5py.File(path, "a") as file:
            change(file)

    edit.__name__ = change.__name__
    return edit


@in_hdf5
def one_value(file):
    file["lensed_map/data"][1, 2, 3] = 0


@in_hdf5
def swap_q_and_u(file):
    file["lensed_map/data"][1:] = file["lensed_map/data"][()][:0:-1]


@in_hdf5
def store_anew(file):
    old = file["lensed_map"].pop("data")
    file["lensed_map/data"] = 2 * old[()]
    file["lensed_map/data"].attrs.update(old.attrs)


@in_hdf5
def copy_to_another_product(file):
    file.copy("lensed_map", "unlensed_map")


@in_hdf5
def unit(file):
    file["lensed_map/data"].attrs.modify("unit", np.bytes_("mK"))


@in_hdf5
def wcs_card(file):
    file["lensed_map/wcs/CRVAL1"][()] = 45


@in_hdf5
def config_text(file):
    file["config"][()] = file["config"][()].replace(b"lmax: 16", b"lmax: 61")


def append_record(path):
    with open(path, "ab") as file:
        file.write(b"my remarks".ljust(2880))


def flip_rows(path):
    """astropy writes the same headers, whose checksums are still right."""
    with fits.open(path, memmap=False) as hdus:
        hdus[0].data[:] = hdus[0].data[:, ::-1].copy()
        hdus.writeto(path, overwrite=True)


def scale_and_renew_checksums(path):
    with fits.open(path, "update") as hdus:
        hdus[0].data *= 2


def scale_and_leave_checksums(path):
    with fits.open(path) as hdus:
        start, shape = hdus.fileinfo(0)["datLoc"], hdus[0].shape
    values = np.memmap(path, ">f8", "r+", start, shape)
    values *= 2
    values.flush()


def repeat_the_last_hdu(path):
    with fits.open(path) as hdus:
        start = hdus.fileinfo(len(hdus) - 1)["hdrLoc"]
    path.write_bytes(path.read_bytes() + path.read_bytes()[start:])


IN_PLACE = [one_value, swap_q_and_u, store_anew, copy_to_another_product, unit, wcs_card]
HDF5_EDITS = [*IN_PLACE, config_text, append_record]
FITS_EDITS = [flip_rows, scale_and_renew_checksums, scale_and_leave_checksums]
FITS_EDITS += [repeat_the_last_hdu, append_record]


@pytest.mark.parametrize(
    ("name", "edit"), [(H5, edit) for edit in HDF5_EDITS] + [(MAP, edit) for edit in FITS_EDITS]
)
def test_overwriting_keeps_an_edited_file(cli, output, name, edit):
    keys = CAR | (FITS if name == MAP else {})
    cli("run", *sets(keys))
    edit(output / name)
    run_and_expect_kept(cli, output / name, *sets(keys | {"campaign.seed": 1}), "--overwrite")


@pytest.mark.parametrize(("name", "edit"), [(H5, one_value), (MAP, flip_rows)])
def test_a_change_of_format_keeps_an_edited_file(cli, output, name, edit):
    cli("run", *sets(CAR | (FITS if name == MAP else {})))
    edit(output / name)
    run_and_expect_kept(cli, output / name, *sets({} if name == MAP else FITS), "--overwrite")


def test_overwriting_keeps_a_file_whose_pixels_were_edited(cli, output, tmp_path):
    column = fits.Column("MASK", "D", array=np.arange(12 * 16**2) % 2)
    table = fits.BinTableHDU.from_columns([column])
    table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=16)
    table.writeto(tmp_path / "mask.fits")
    cli("run", *sets({"grid.mask": "mask.fits"}))
    cli("run", *sets({"grid.mask": "mask.fits", "campaign.seed": 1}), "--overwrite")
    assert not kept(output)
    with h5py.File(output / H5, "a") as file:
        file["lensed_map/pixels"][0] = 0
    run_and_expect_kept(cli, output / H5, *sets(), "--overwrite")


@both_formats
def test_overwriting_keeps_nothing_that_was_only_read_or_extended(cli, output, file_format):
    keys = SPLITS | {"output.format": file_format, "grid.resolution_arcmin": 60}
    cli("run", *sets(keys, products=["observed_map", "lensed_cl"]))
    if file_format == "hdf5":
        h5py.File(output / H5, "a").close()
    cli("run", *sets(keys, products=["lensed_alm"]))
    cli("run", *sets(keys | {"campaign.seed": 1}), "--overwrite")
    assert not kept(output)


@pytest.mark.parametrize("edit", IN_PLACE)
def test_an_edit_outlives_a_further_product_and_is_still_known(cli, output, edit):
    def lensed_map():
        with h5py.File(output / H5) as file:
            data = file["lensed_map/data"]
            return data[()].tobytes(), data.attrs["unit"], file["lensed_map/wcs/CRVAL1"][()]

    cli("run", *sets(CAR))
    edit(output / H5)
    edited = lensed_map()
    assert cli("run", *sets(CAR, products=["phi_alm"])).stderr.count("sim_00000") == 1
    assert lensed_map() == edited
    run_and_expect_kept(cli, output / H5, *sets(CAR | {"campaign.seed": 1}), "--overwrite")


@pytest.mark.parametrize("edit", [config_text, append_record])
def test_what_a_further_product_would_displace_is_kept(cli, output, edit):
    cli("run", *sets(CAR))
    edit(output / H5)
    run_and_expect_kept(cli, output / H5, *sets(CAR, products=["phi_alm"]))


def test_an_edited_companion_is_not_written_again(cli, output):
    cli("run", *sets(products=["phi_cl"]))
    with h5py.File(output / H5, "a") as file:
        file["phi_cl/data"][2] = 7
    cli("run", *sets(products=["lensed_cl"]))
    with h5py.File(output / H5) as file:
        assert file["phi_cl/data"][2] == 7 and "lensed_cl" in file


def test_verifying_keeps_a_map_that_was_masked_with_nan(cli, output):
    cli("run", *sets())
    with h5py.File(output / H5, "a") as file:
        file["lensed_map/data"][0, :10] = np.nan
    run_and_expect_kept(cli, output / H5, *sets(), "--verify")


def test_verifying_keeps_a_fits_file_that_fails_its_checksum(cli, output):
    cli("run", *sets(CAR | FITS))
    scale_and_leave_checksums(output / MAP)
    run_and_expect_kept(cli, output / MAP, *sets(CAR | FITS), "--verify")


def test_damage_to_one_product_does_not_cost_the_edit_of_another(cli, output):
    words = sets(CAR, products=["lensed_map", "phi_alm"])
    cli("run", *words)
    one_value(output / H5)
    with h5py.File(output / H5) as file:
        start = file["phi_alm/data"].id.get_chunk_info(0).byte_offset
    with open(output / H5, "r+b") as file:
        file.seek(start)
        file.write(b"rot")
    run_and_expect_kept(cli, output / H5, *words, "--verify")


@pytest.mark.parametrize("lost", [1, 2880])
@pytest.mark.parametrize("name", [H5, MAP])
def test_a_file_that_no_longer_opens_is_kept_if_it_was_added_to(cli, output, name, lost):
    words = sets(FITS if name == MAP else {})
    cli("run", *words)
    if name == MAP:
        fits.append(output / name, np.arange(900.0))
    else:
        with h5py.File(output / name, "a") as file:
            file["mine"] = np.arange(900.0)
    os.truncate(output / name, (output / name).stat().st_size - lost)
    run_and_expect_kept(cli, output / name, *words)


@pytest.mark.parametrize("name", [H5, MAP])
def test_a_text_or_a_directory_under_one_of_our_names_is_kept(cli, output, name):
    words = sets(FITS if name == MAP else {})
    output.mkdir()
    (output / name).write_text("my notes")
    run_and_expect_kept(cli, output / name, *words)
    (output / name).unlink()
    (output / name).mkdir()
    (output / name / "notes").write_text("more")
    cli("run", *words)
    assert kept(output) == {f"{name}.kept": b"my notes", f"{name}.kept2/notes": b"more"}


def test_a_fits_file_that_was_copied_to_another_products_name_is_kept(cli, output):
    cli("run", *sets(FITS))
    copy = output / "sim_00000_unlensed_map.fits"
    shutil.copy(output / MAP, copy)
    run_and_expect_kept(cli, copy, *sets(FITS))


def test_a_file_of_another_campaign_goes_only_with_overwrite(cli, output, tmp_path):
    cli("run", *sets(FITS | {"campaign.seed": 1}, products=["phi_alm"], directory="other"))
    cli("run", *sets(FITS))
    moved = (tmp_path / "other/sim_00000_phi_alm.fits").rename(output / "sim_00000_phi_alm.fits")
    run_and_expect_kept(cli, moved, *sets(FITS))


def test_the_edited_target_of_a_link_is_never_replaced(cli, output, tmp_path):
    cli("run", *sets())
    target = (output / H5).rename(tmp_path / "archived.h5")
    (output / H5).symlink_to(target)
    with h5py.File(target, "a") as file:
        file["lensed_map/data"][0, 0] = np.nan
    before = target.read_bytes()
    cli("run", *sets(), "--verify")
    assert target.read_bytes() == before
    assert status(cli, "output", "--verify")["finished"] == [0]


def store_coadd(output, file_format, is_copy):
    """Returns the bytes of a row of it. A copy has the attributes or the header of a split."""
    if file_format == "hdf5":
        with h5py.File(output / H5, "a") as file:
            mean = np.mean([file[f"observed_map_split{i}/data"] for i in range(2)], axis=0)
            if is_copy:
                file.copy("observed_map_split0", "observed_map")
                file["observed_map/data"][...] = mean
            else:
                file["observed_map"] = mean
        return mean[0, 1].astype("<f8").tobytes()
    splits = sorted(output.glob("*_split?.fits"))
    mean = np.mean([fits.getdata(path) for path in splits], axis=0)
    header = fits.getheader(splits[0]) if is_copy else None
    fits.writeto(output / "sim_00000_observed_map.fits", mean, header)
    return mean[0, 1].astype(">f8").tobytes()


@both_formats
@pytest.mark.parametrize("is_copy", [True, False])
def test_the_mean_of_the_splits_is_a_users_addition(cli, output, file_format, is_copy):
    def holders():
        return [name for name, data in contents(output).items() if row in data]

    keys = SPLITS | {"output.format": file_format}
    cli("run", *sets(keys, products=["observed_map"]))
    row = store_coadd(output, file_format, is_copy)
    (holder,), before = holders(), stamps(output)
    assert "0 made" in cli("run", *sets(keys, products=["observed_map"]), "--verify").stderr
    assert stamps(output) == before

    if file_format == "hdf5":
        with h5py.File(output / H5, "a") as file:
            del file["observed_map_split1"]
    else:
        (output / "sim_00000_observed_map_split1.fits").unlink()
    assert status(cli)["missing"] == [0]
    cli("run", *sets(keys, products=["observed_map", "noise_map"]))
    assert holders() == [holder] and status(cli, "output", "--verify")["finished"] == [0]

    whole = keys | {"instrument": {"noise_uk_arcmin": 3}}
    run_and_expect_kept(cli, output / holder, *sets(whole), "--overwrite")


def test_a_record_with_a_users_remarks_is_kept_when_it_changes(cli, output):
    cli("run", *sets())
    cli("run", *sets(count=2))
    record = output / "campaign.yaml"
    record.write_text("# For figure 3.\n" + record.read_text())
    before = record.read_bytes()
    cli("run", *sets(count=2))
    assert record.read_bytes() == before and not kept(output)
    assert "campaign.yaml.kept" in cli("run", *sets(count=3), "--quiet").stderr
    assert kept(output) == {"campaign.yaml.kept": before}


def test_a_users_file_that_is_named_like_a_leftover_stays(cli, output):
    output.mkdir()
    mine = output / ".notes.v1.2.3.tmp"
    mine.write_text("mine")
    os.utime(mine, (0, 0))
    cli("run", *sets())
    assert mine.exists()


@pytest.mark.parametrize("names", [["config", "Primary"], ["CONFIG", "g"]])
def test_a_tracers_table_hides_no_other_hdu(cli, output, tmp_path, names):
    columns = " ".join(f"{name}x{name}" for name in names)
    (tmp_path / "tracers.txt").write_text(f"# l {columns}\n2 1 2\n100 1 2\n")
    cli("run", *sets(FITS | {"spectra.tracers": "tracers.txt"}, products=["tracer_alm"]))
    path = output / "sim_00000_tracer_alm.fits"
    assert b"lmax: 16" in fits.getdata(path, "CONFIG").tobytes()
    with fits.open(path) as hdus:
        assert [hdus.index_of(hdu.name) for hdu in hdus] == [0, 1, 2, 3]
    assert status(cli, "output", "--verify")["finished"] == [0]
