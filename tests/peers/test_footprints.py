"""Patches, masks and grid objects hold the full sky's values, in files that peers read."""

import pickle

import h5py
import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from astropy.table import Table
from campaigns import contents, status
from pixell import enmap
from small_runs import LMAX, L, relative_error, run

pytestmark = pytest.mark.filterwarnings("ignore:.*lmax_buffer", "ignore:.*coarser")

NSIDE = 16
MAPS = ["lensed_map", "observed_map", "noise_map", "kappa_map"]
NOISE = {"noise_uk_arcmin": 500, "knee": [10, -2], "beam_fwhm_arcmin": 100}
NOISE_KEYS = {f"instrument__{key}": value for key, value in NOISE.items()}


def simulator(grid, **more):
    config = {"lmax": LMAX, "lmax_buffer": L - LMAX, "grid": grid, "instrument": NOISE}
    return spinlens.Simulator(config | more)


def ragged_mask(nest=False):
    """Has holes, lone pixels, several arcs on a ring, an arc across longitude 0, and a pole."""
    x, y, z = hp.pix2vec(NSIDE, np.arange(12 * NSIDE**2), nest=nest)
    chance = np.random.default_rng(1).random(x.size)
    return ((abs(x + 0.3 * y) > 0.8) & (chance > 0.2)) | (z < -0.97) | (chance < 0.003)


@pytest.mark.parametrize("ordering", ["ring", "nested"])
@pytest.mark.parametrize("boost", [{}, {"direction": [30, 40], "beta": 0.05}])
def test_a_mask_holds_the_full_skys_values(ordering, boost):
    grid, mask = {"nside": NSIDE, "ordering": ordering}, ragged_mask(ordering == "nested")
    full = simulator(grid, boost=boost).realization(3, products=MAPS)
    masked = simulator(grid | {"mask": mask}, boost=boost)
    assert np.array_equal(masked.pixels, np.flatnonzero(mask))
    for name, values in masked.realization(3, products=MAPS).items():
        assert relative_error(values, full[name][..., mask]) < 2e-7


@pytest.mark.parametrize(
    ("ordering", "options"),
    [
        ("ring", {"dtype": bool}),
        ("ring", {"dtype": np.float32, "nest": True}),
        ("nested", {"dtype": np.uint8}),
        ("nested", {"dtype": float, "nest": True, "partial": True}),
    ],
)
def test_a_mask_reads_alike_however_healpy_saved_it(tmp_path, ordering, options):
    mask = ragged_mask()
    saved = hp.reorder(mask, r2n=True) if options.get("nest") else mask
    if options.get("partial"):
        saved = np.where(saved, 0.25, hp.UNSEEN)
    hp.write_map(str(tmp_path / "mask.fits.gz"), saved, **options)
    grid = {"nside": NSIDE, "ordering": ordering, "mask": tmp_path / "mask.fits.gz"}
    kept = np.flatnonzero(mask)
    expected = np.sort(hp.ring2nest(NSIDE, kept)) if ordering == "nested" else kept
    assert np.array_equal(simulator(grid).pixels, expected)


@pytest.mark.parametrize(
    ("mask", "message"),
    [
        (np.zeros(12 * NSIDE**2), "no pixel above zero"),
        (np.where(ragged_mask(), 1, np.nan), f"{(~ragged_mask()).sum()} pixels that are NaN"),
        (None, "is not a FITS file"),
    ],
)
def test_a_bad_mask_is_refused_before_any_work(cli, tmp_path, mask, message):
    (tmp_path / "mask.fits").write_text("0 1 1 0\n")
    if mask is not None:
        hp.write_map(str(tmp_path / "mask.fits"), mask, dtype=float, overwrite=True)
    done = run(cli, tmp_path / "out", MAPS, status=2, grid__nside=NSIDE, grid__mask="mask.fits")
    assert "grid.mask" in done.stderr and message in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"PIXEL": [3, 5, 3], "SIGNAL": [1.0, 1.0, 0.0]}, "lists pixel 3 twice"),
        ({"PIXEL": [3, 3072], "SIGNAL": [1.0, 1.0]}, "lists pixel 3072, which nside 16 lacks"),
        ({"SIGNAL": [1.0], "PIXEL": [3]}, "first column does not hold the pixels' numbers"),
    ],
)
def test_a_partial_mask_must_list_each_pixel_once(tmp_path, columns, message):
    cards = {"ORDERING": "RING", "NSIDE": NSIDE, "INDXSCHM": "EXPLICIT"}
    Table(columns, meta=cards).write(tmp_path / "mask.fits")
    with pytest.raises(ValueError, match=message):
        simulator({"nside": NSIDE, "mask": tmp_path / "mask.fits"})


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_masked_files_hold_the_kept_pixels_and_their_numbers(cli, tmp_path, precision):
    mask = ragged_mask()
    hp.write_map(str(tmp_path / "mask.fits"), mask, dtype=float)
    keys = NOISE_KEYS | {"grid__nside": NSIDE, "grid__mask": "mask.fits"}
    made = simulator({"nside": NSIDE, "mask": mask}, output={"precision": precision})
    expected = made.realization(0, products=MAPS)
    for form in ("hdf5", "fits"):
        keys |= {"output__format": form, "output__precision": precision}
        run(cli, tmp_path / form, MAPS, **keys)
        assert status(cli, form, "--verify")["finished"]
        cli("plot", min((tmp_path / form).glob("sim_*")), "--output", "sky.png")
        for products in (["kappa_map"], MAPS):
            run(cli, tmp_path / "added" / form, products, **keys)
        at_once, added = contents(tmp_path / form), contents(tmp_path / "added" / form)
        assert all(added[name] == at_once[name] for name in at_once if name.startswith("sim_"))
    with h5py.File(tmp_path / "hdf5/sim_00000.h5") as file:
        assert file.attrs["format_version"] == 3
        for name in MAPS:
            assert np.array_equal(file[name]["pixels"], np.flatnonzero(mask))
            assert np.array_equal(file[name]["data"], expected[name])
            partial = hp.read_map(tmp_path / f"fits/sim_00000_{name}.fits", field=None)
            assert np.array_equal(partial[..., mask], expected[name])
            assert np.all(hp.mask_bad(partial[..., ~mask]))

    hp.write_map(str(tmp_path / "mask.fits"), ~mask, dtype=float, overwrite=True)
    assert "grid.mask: was content" in run(cli, tmp_path / "fits", MAPS, status=2, **keys).stderr
    given = {"input__kappa_map": "hdf5/sim_00000.h5"}
    assert "has a mask" in run(cli, tmp_path / "out", MAPS, status=2, **given).stderr


@pytest.mark.parametrize("limits", [[-40, 40], [320, 40], [150, 220]])
def test_a_patch_holds_the_full_skys_values_where_pixell_looks_for_them(cli, tmp_path, limits):
    grid = {"type": "car", "resolution_arcmin": 120}
    full = simulator(grid).realization(0, products=MAPS)
    patch = grid | {"declination": [-65, -45], "right_ascension": limits}
    keys = NOISE_KEYS | {f"grid__{key}": value for key, value in patch.items()}
    for form in ("hdf5", "fits"):
        run(cli, tmp_path / form, MAPS, output__format=form, **keys)
        assert status(cli, form, "--verify")["finished"]
    _, wcs = enmap.fullsky_geometry(res=np.deg2rad(2), variant="fejer1")
    for name in MAPS:
        image = enmap.read_map(str(tmp_path / f"fits/sim_00000_{name}.fits"))
        group = enmap.read_map(str(tmp_path / "hdf5/sim_00000.h5"), fmt="hdf", address=name)
        assert image.shape[-2:] == (10, (limits[1] - limits[0]) % 360 // 2)
        for stored in (image, group):
            rows, columns = np.rint(enmap.sky2pix((90, 180), wcs, stored.posmap())).astype(int)
            assert relative_error(stored, full[name][..., rows, columns % 180]) < 2e-7
    header = fits.getheader(tmp_path / "fits/sim_00000_lensed_map.fits")
    assert [header["GRAMIN"], header["GRAMAX"]] == limits and header["FMTVERS"] == 3


@pytest.mark.parametrize(
    "grid",
    [
        spinlens.Healpix(8, ordering="nested"),
        spinlens.Equiangular(9, 14),
        spinlens.Car(120, variant="cc", declination=(-20, 30), right_ascension=(10, 50)),
        spinlens.GaussLegendre(5, 8),
        spinlens.Rings([2.0, 1.0], [3, 5]),
        spinlens.PlateCarree(3, 4, first=(10.3, 5), steps=(-0.7, 0.7)),
        spinlens.Points([[0.1, 2.0]], [[4.0, 5.0]]),
    ],
    ids=lambda grid: type(grid).__name__,
)
def test_a_dict_takes_a_grid_object(grid):
    made = pickle.loads(pickle.dumps(simulator(grid, instrument={})))
    sky = made.realization(1, products=["lensed_map", "unlensed_alm", "phi_alm"])
    expected = spinlens.lens(sky["unlensed_alm"], sky["phi_alm"], grid, method="direct")
    assert relative_error(sky["lensed_map"], expected) < 1e-6
    if not isinstance(grid, spinlens.Healpix | spinlens.Equiangular | spinlens.Car):
        with pytest.raises(ValueError, match="needs a HEALPix, equiangular or CAR grid"):
            simulator(grid)
