"""Our files, as h5py, healpy, pixell, astropy and fitsverify see them."""

import shutil
import subprocess

import h5py
import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from package_support import worst_row_error
from pixell import curvedsky, enmap
from small_runs import LMAX, L, read, run

MAPS = ["lensed_map", "unlensed_map", "observed_map", "deflection_map", "kappa_map"]
MAPS += ["gradient_map", "lensed_gradient_map"]
ALMS = ["lensed_alm", "unlensed_alm", "phi_alm", "curl_alm"]
PRODUCTS = [*MAPS, *ALMS, "lensed_cl"]
SPECTRA = ["lensed_cl", "unlensed_cl", "phi_cl"]
GRIDS = {
    "ring": {"grid__nside": 16},
    "nested": {"grid__nside": 4, "grid__ordering": "nested"},
    "equiangular": {"grid__type": "equiangular", "grid__ntheta": 9, "grid__nphi": 13},
    "car": {"grid__type": "car", "grid__resolution_arcmin": 600, "grid__declination": [-60, 25]},
}


def run_both(cli, tmp_path, products, **keys):
    """One sky in both formats. Returns the HDF5 directory, and a product's FITS file."""
    run(cli, tmp_path / "hdf5", products, **keys)
    run(cli, tmp_path / "fits", products, output__format="fits", **keys)
    return tmp_path / "hdf5", lambda product: str(tmp_path / f"fits/sim_00000_{product}.fits")


def test_the_hdf5_layout_is_the_documented_one(cli, tmp_path):
    run(cli, tmp_path, PRODUCTS, campaign__first=7, grid__nside=8)
    with h5py.File(tmp_path / "sim_00007.h5") as file:
        assert set(file) == {*PRODUCTS, *SPECTRA, "config"}
        assert set(file.attrs) == {"format_version", "spinlens_version", "index", "config_digest"}
        assert (file.attrs["format_version"], file.attrs["index"]) == (3, 7)
        assert file.attrs["spinlens_version"].decode() in cli("--version").stdout
        assert "first: 7" in file["config"].asstr()[()]
        for described in (file["lensed_map"], file["lensed_map/data"]):
            assert {key: np.asarray(value).tolist() for key, value in described.attrs.items()} == {
                "unit": b"uK",
                "fields": [b"T", b"Q", b"U"],
                "grid": b"healpix",
                "nside": 8,
                "ordering": b"ring",
            }
        for product, shape, dtype in [
            ("lensed_map", (3, 768), np.float64),
            ("kappa_map", (768,), np.float64),
            ("lensed_alm", (3, hp.Alm.getsize(LMAX)), np.complex128),
            ("phi_alm", (hp.Alm.getsize(L),), np.complex128),
            ("lensed_cl", (6, LMAX + 1), np.float64),
        ]:
            data = file[product]["data"]
            assert (data.shape, data.dtype, data.fletcher32) == (shape, dtype, True)


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("grid", GRIDS)
def test_every_fits_product_is_valid_and_equals_the_hdf5_one(cli, tmp_path, grid, precision):
    hdf5, path = run_both(cli, tmp_path, PRODUCTS, output__precision=precision, **GRIDS[grid])
    for product in MAPS:
        if grid in ("ring", "nested"):
            found, header = hp.read_map(path(product), field=None, nest=None, h=True)
            assert (dict(header)["ORDERING"], dict(header)["POLCCONV"]) == (grid.upper(), "COSMO")
        else:
            found = enmap.read_map(path(product))
        assert found.dtype.name == precision
        np.testing.assert_array_equal(found, read(hdf5, product))
    for product in ALMS:
        expected = read(hdf5, product)
        assert expected.real.dtype == precision
        found = hp.read_alm(path(product), hdu=(1, 2, 3) if expected.ndim == 2 else 1)
        np.testing.assert_array_equal(found, expected)
    for product in SPECTRA:
        assert read(hdf5, product).dtype == np.float64
        np.testing.assert_array_equal(hp.read_cl(path(product)), read(hdf5, product))

    files = sorted((tmp_path / "fits").glob("*.fits"))
    assert len(files) == len({*PRODUCTS, *SPECTRA})
    for file in files:
        with fits.open(file) as hdus:
            assert {(hdu.verify_checksum(), hdu.verify_datasum()) for hdu in hdus} == {(1, 1)}
    if not shutil.which("fitsverify"):
        pytest.skip("fitsverify is not installed")
    report = subprocess.run(["fitsverify", "-q", *files], capture_output=True, text=True)
    assert report.stdout.count("verification OK") == len(files), report.stdout


@pytest.mark.parametrize("ordering", ["ring", "nested"])
def test_healpy_makes_our_map_from_our_alm(cli, tmp_path, ordering):
    keys = {"grid__nside": 16, "grid__ordering": ordering, "spectra__r": 1}
    run(cli, tmp_path, ["unlensed_map", "unlensed_alm"], output__format="fits", **keys)
    found = hp.read_map(tmp_path / "sim_00000_unlensed_map.fits", field=(0, 1, 2))
    expected = hp.alm2map(hp.read_alm(tmp_path / "sim_00000_unlensed_alm.fits", (1, 2, 3)), 16)
    assert worst_row_error(found, expected) < 1e-7


@pytest.mark.parametrize("variant", ["fejer1", "cc"])
@pytest.mark.parametrize(
    ("arcmin", "band"),
    [(120, None), (10800 / 77, None), (120, [-63, 23]), (60, [-90, -40]), (80, [10.4, 90])],
)
def test_pixell_finds_its_own_geometry_and_makes_our_map(cli, tmp_path, variant, arcmin, band):
    keys = {"grid__type": "car", "grid__variant": variant, "grid__resolution_arcmin": arcmin}
    keys |= {"grid__declination": band, "spectra__r": 1}
    hdf5, path = run_both(cli, tmp_path, ["unlensed_map", "unlensed_alm"], **keys)
    resolution = np.deg2rad(arcmin / 60)
    shape, wcs = enmap.fullsky_geometry(res=resolution, variant=variant)
    if band and band[1] == 90:
        # We keep the last row, which band_geometry drops or refuses.
        first = round(enmap.sky2pix(shape, wcs, [np.deg2rad(band[0]), 0])[0])
        shape, wcs = enmap.slice_geometry(shape, wcs, np.s_[first:, :])
    elif band:
        shape, wcs = enmap.band_geometry(np.deg2rad(band), res=resolution, variant=variant)
    expected = curvedsky.alm2map(read(hdf5, "unlensed_alm"), enmap.zeros((3, *shape), wcs))

    from_hdf5 = enmap.read_map(str(hdf5 / "sim_00000.h5"), fmt="hdf", address="unlensed_map")
    from_fits = enmap.read_map(path("unlensed_map"))
    quick = enmap.read_map_geometry(path("unlensed_map"))
    for found_shape, found_wcs in (from_hdf5.geometry, from_fits.geometry, quick):
        assert found_shape == expected.shape
        assert list(found_wcs.wcs.ctype) == list(wcs.wcs.ctype)
        for card in ("crpix", "crval", "cdelt"):
            np.testing.assert_allclose(getattr(found_wcs.wcs, card), getattr(wcs.wcs, card), 1e-14)
    for found in (from_hdf5, from_fits):
        assert worst_row_error(found, expected) < 1e-7
        if not band:
            # This is exact only where pixell recognises the full sky.
            alm = curvedsky.map2alm(found, lmax=L)
            assert worst_row_error(alm, read(hdf5, "unlensed_alm")) < 1e-6


def test_pixell_places_the_pixels_of_an_equiangular_map(cli, tmp_path):
    hdf5, path = run_both(cli, tmp_path, ["lensed_map"], **GRIDS["equiangular"])
    from_hdf5 = enmap.read_map(str(hdf5 / "sim_00000.h5"), fmt="hdf", address="lensed_map")
    for found in (from_hdf5, enmap.read_map(path("lensed_map"))):
        declination, longitude = found.posaxes()
        np.testing.assert_allclose(declination, np.linspace(np.pi / 2, -np.pi / 2, 9), atol=1e-14)
        expected = np.exp(2j * np.pi * np.arange(13) / 13)
        np.testing.assert_allclose(np.exp(1j * longitude), expected, atol=1e-14)


def test_the_config_in_a_fits_file_makes_that_file_again(cli, tmp_path):
    beam = tmp_path / ("μ 'q' \"d\" & END " * 8).strip() / "beam #1.txt"
    beam.parent.mkdir()
    np.savetxt(beam, [(l, 0.9**l) for l in range(LMAX + 1)])
    keys = {"output__format": "fits", "instrument__beam": str(beam), "campaign__count": 3}
    run(cli, tmp_path / "first", ["observed_map", "phi_alm"], **keys)
    name = "sim_00002_observed_map.fits"
    config = fits.getdata(tmp_path / "first" / name, "CONFIG").tobytes()
    (tmp_path / "stored.yaml").write_bytes(config)
    cli("run", "stored.yaml")
    assert (tmp_path / "output" / name).read_bytes() == (tmp_path / "first" / name).read_bytes()
