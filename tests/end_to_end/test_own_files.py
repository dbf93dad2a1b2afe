"""Our own files: their precision, adding to them, and giving them as inputs."""

import h5py
import numpy as np
import pytest
from small_runs import read, relative_error, run


def test_float32_is_the_rounded_float64(cli, tmp_path):
    for precision in ("float64", "float32"):
        run(cli, tmp_path / precision, ["lensed_map", "phi_alm"], output__precision=precision)
    for product, dtype in [("lensed_map", np.float32), ("phi_alm", np.complex64)]:
        rounded = read(tmp_path / "float64", product).astype(dtype)
        np.testing.assert_array_equal(read(tmp_path / "float32", product), rounded)


def test_adding_a_product_keeps_what_a_user_has_put_in_the_file(cli, tmp_path):
    run(cli, tmp_path, ["phi_alm"])
    with h5py.File(tmp_path / "sim_00000.h5", "r+") as file:
        file["mine/mask"] = [1, 0, 1]
    run(cli, tmp_path, ["kappa_map"])
    with h5py.File(tmp_path / "sim_00000.h5") as file:
        assert set(file) == {"config", "phi_alm", "kappa_map", "mine"}
        assert list(file["mine/mask"]) == [1, 0, 1]


def test_a_file_of_a_later_format_is_refused_and_left_alone(cli, tmp_path):
    run(cli, tmp_path, ["phi_alm"])
    with h5py.File(tmp_path / "sim_00000.h5", "r+") as file:
        file.attrs["format_version"] = 4
    before = (tmp_path / "sim_00000.h5").read_bytes()
    assert "format_version 4" in run(cli, tmp_path, ["phi_alm"], status=2).stderr
    assert (tmp_path / "sim_00000.h5").read_bytes() == before


@pytest.mark.parametrize("form", ["hdf5", "fits"])
def test_our_own_files_give_the_same_lensed_sky_again(cli, tmp_path, form):
    keys = {"campaign__count": 3, "campaign__share_phi": 2}
    products = ["lensed_map", "unlensed_alm", "phi_alm"]
    run(cli, tmp_path / "drawn", products, campaign__seed=5, **keys)
    run(cli, tmp_path / form, products, campaign__seed=5, output__format=form, **keys)
    for key, product in [("input__cmb_alm", "unlensed_alm"), ("input__phi_alm", "phi_alm")]:
        keys[key] = f"{form}/sim_{{index:05d}}" + (".h5" if form == "hdf5" else f"_{product}.fits")
    run(cli, tmp_path / "given", ["lensed_map"], **keys)
    for index in range(3):
        maps = [read(tmp_path / name, "lensed_map", index) for name in ("drawn", "given")]
        np.testing.assert_array_equal(*maps)


@pytest.mark.parametrize("form", ["hdf5", "fits"])
def test_our_kappa_map_gives_our_potential_back(cli, tmp_path, form):
    keys = {"grid__nside": 32, "grid__ordering": "nested", "output__format": form}
    run(cli, tmp_path / "first", ["kappa_map"], **keys)
    run(cli, tmp_path / "drawn", ["phi_alm"])
    path = "first/sim_00000.h5" if form == "hdf5" else "first/sim_00000_kappa_map.fits"
    run(cli, tmp_path / "given", ["phi_alm"], input__kappa_map=path)
    found, expected = (read(tmp_path / name, "phi_alm") for name in ("given", "drawn"))
    assert relative_error(found, expected) < 1e-6
