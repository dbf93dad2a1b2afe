"""Masks, depth maps and hits maps of any pixelization, the pixel window and the knee's floor."""

import gzip
import resource
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from astropy.wcs import WCS
from pixell import enmap
from simulated import LMAX, made, said, simulator
from small_runs import relative_error, run, words

pytestmark = [
    pytest.mark.usefixtures("in_tmp_path"),
    pytest.mark.filterwarnings("ignore:.*coarser"),
]

NOISY = {"instrument__noise_uk_arcmin": 10}
PATCH = spinlens.Car(120, declination=(-70, -20), right_ascension=(-50, 50))
ARCMIN = np.radians(1 / 60)


def heights(nside):
    return hp.pix2vec(nside, np.arange(12 * nside**2))[2]


def write(name, values, **options):
    hp.write_map(name, values, **({"dtype": float, "overwrite": True} | options))
    return name


def write_image(name, values, grid, **cards):
    fits.writeto(name, values, fits.Header(grid.header | cards), overwrite=True)
    return name


def depth_of(**keys):
    """The factor on the noise of each pixel."""
    plain = {key: value for key, value in keys.items() if not key.endswith("_map")}
    return (made("noise_map", **NOISY, **keys) / made("noise_map", **NOISY, **plain))[1]


def test_a_mask_is_chosen_by_column_and_several_are_combined():
    z = heights(8)
    write("all.fits", [abs(z) > edge for edge in (0.8, 0.6, 0.3)], column_names=["A", "B", "C"])
    north = write("north.fits", z > 0)
    for choice in (2, "c"):
        keys = {"grid__nside": 8, "grid__mask_column": choice}
        assert np.array_equal(
            simulator(**keys, grid__mask="all.fits").pixels, np.flatnonzero(abs(z) > 0.3)
        )
        for other in (north, z > 0):
            both = simulator(**keys, grid__mask=["all.fits", other])
            assert np.array_equal(both.pixels, np.flatnonzero(z > 0.3))
    with pytest.raises(
        ValueError, match=r"no column D. The choices for grid.mask_column are 0 \(A"
    ):
        simulator(grid__mask="all.fits", grid__mask_column="D")
    with pytest.raises(ValueError, match="north.fits with .*south.fits: has no pixel above zero"):
        simulator(grid__mask=[north, write("south.fits", z < -0.2)])


@pytest.mark.parametrize(("nside", "nest"), [(4, False), (4, True), (16, True), (48, False)])
@pytest.mark.parametrize("ordering", ["ring", "nested"])
def test_a_mask_of_another_resolution_is_sampled_at_the_centres(nside, nest, ordering):
    mask = np.random.default_rng(nside).random(12 * nside**2) > 0.4
    keys = {"grid__nside": 16, "grid__ordering": ordering}
    keys["grid__mask"] = write("mask.fits", mask, nest=nest)
    centres = hp.pix2ang(16, np.arange(12 * 16**2), nest=ordering == "nested")
    expected = np.flatnonzero(mask[hp.ang2pix(nside, *centres, nest=nest)])
    assert np.array_equal(simulator(**keys).pixels, expected)
    assert ("is sampled at the centres" in said("lensed_map", **keys)[0]) == (nside != 16)


def test_a_mask_on_a_car_grid_leaves_zeros(cli, tmp_path):
    theta, phi = PATCH.angles()
    mask = np.random.default_rng(1).random(12 * 7**2) > 0.4
    kept = mask[hp.ang2pix(7, theta + 1e-8, phi + 1e-9)]
    keys = NOISY | {"grid": PATCH, "instrument__splits": 2}
    products = ["lensed_map", "observed_map", "noise_map", "gradient_map", "kappa_map"]
    whole = simulator(**keys).realization(0, products=products)
    for given in (write("mask.fits", mask), write_image("image.fits", 1.0 * kept, PATCH), kept):
        masked = simulator(**keys | {"grid": PATCH}, grid__mask=given)
        assert np.array_equal(masked.pixels, np.flatnonzero(kept))
        for name, maps in masked.realization(0, products=products).items():
            assert np.array_equal(maps, whole[name] * kept), name

    run(cli, tmp_path, ["lensed_map"], grid__type="car", grid__mask="mask.fits")
    assert "only part of the sky" in cli("plot", "sim_00000.h5", "--eb", status=2).stderr


def test_a_depth_map_of_another_pixelization_is_sampled_where_pixell_puts_it():
    source = spinlens.Car(45, declination=(-75, -15), right_ascension=(-60, 60))
    depth = enmap.ndmap(1 + np.random.default_rng(2).random(source.shape), WCS(source.header))
    theta, phi = PATCH.angles()
    rows, columns = np.rint(depth.sky2pix([np.pi / 2 - theta - 1e-8, phi + 1e-9])).astype(int)
    for name, image in (("plain", depth), ("flipped", depth[::-1, ::-1])):
        enmap.write_map(f"{name}.fits", image)
        for given in (f"{name}.fits", image):
            found = depth_of(grid=PATCH, instrument__depth_map=given)
            assert np.allclose(found, np.asarray(depth)[rows, columns], rtol=1e-12)

    with pytest.raises(ValueError, match="does not cover .* of the pixels that are computed"):
        simulator(**NOISY, instrument__depth_map="plain.fits")
    covered = simulator(**NOISY, instrument__depth_map="plain.fits", grid__mask="plain.fits")
    assert np.isfinite(covered.realization(0, products="noise_map")["noise_map"]).all()


@pytest.mark.parametrize(
    ("cards", "cause"),
    [
        ({"CRVAL2": -45.0}, "rotated, oblique or sheared"),
        ({"CROTA2": 20.0}, "rotated, oblique or sheared"),
        ({"PC1_2": 0.2}, "rotated, oblique or sheared"),
        ({"CTYPE1": "RA---ZEA", "CTYPE2": "DEC--ZEA"}, "must be CAR"),
        ({"CUNIT1": "arcmin"}, "CUNIT1 is not deg"),
        ({"RADESYS": "FK4"}, "not that of J2000"),
        ({"COORDSYS": "G"}, "equatorial axes, but its COORDSYS is galactic"),
    ],
)
def test_a_wcs_that_cannot_be_followed_is_refused(cards, cause):
    write_image("depth.fits", np.ones(PATCH.shape), PATCH, **cards)
    with pytest.raises(ValueError, match=f"depth.fits: HDU 0 .*{cause}"):
        simulator(**NOISY, grid=PATCH, instrument__depth_map="depth.fits")


def test_a_blank_pixel_is_undefined():
    stored = np.ones(PATCH.shape, np.int16)
    stored[0] = -1
    image = fits.PrimaryHDU(stored, fits.Header(PATCH.header))
    image.header["BLANK"] = -1
    image.writeto("blank.fits")
    for key in ("instrument__depth_map", "instrument__hits_map", "grid__mask"):
        with pytest.raises(ValueError, match=f"{PATCH.shape[1]} .*undefined|undefined in 50"):
            simulator(**NOISY, grid=PATCH, **{key: "blank.fits"})


@pytest.mark.parametrize("grid", [spinlens.Healpix(8, ordering="nested"), PATCH])
def test_the_variance_of_a_pixel_goes_as_one_over_its_hits(grid):
    theta, _ = grid.angles()
    area = 0 * theta + 4 * np.pi / theta.size
    if grid is PATCH:
        area = np.radians(2) * (np.cos(theta - np.radians(1)) - np.cos(theta + np.radians(1)))
    hits = np.random.default_rng(3).integers(0, 5, grid.shape) * 7.0
    keys = NOISY | {"grid": grid, "instrument__knee": [10, -1]}
    seen = hits > 0
    depth = np.zeros(grid.shape)
    depth[seen] = np.sqrt(hits.sum() / area[seen].sum() / (hits / area)[seen])
    for unit in (1, 1e-9):
        found = made("noise_map", **keys, instrument__hits_map=unit * hits)
        assert relative_error(found, depth * made("noise_map", **keys)) < 1e-12
    observed = made("observed_map", **keys, instrument__hits_map=hits)
    assert relative_error(observed, seen * made("observed_map", grid=grid) + found) < 1e-10
    assert not observed[:, ~seen].any()


def test_hits_keep_their_density_on_another_grid():
    """Even hits on HEALPix are even noise, although CAR's pixels shrink towards the poles."""
    hits = np.where(heights(32) < -0.1, 500, hp.UNSEEN)
    write("hits.fits", [1 + 0 * hits, hits], column_names=["I_STOKES", "HITS"])
    depth = depth_of(grid=spinlens.Car(120), instrument__hits_map="hits.fits")
    assert np.allclose(depth[:40], 1, rtol=1e-12) and not depth[45:].any()


def test_hits_and_depths_are_not_taken_for_each_other():
    z = heights(16)
    hits = 40 + 9000 * z**8
    for options in ({"dtype": np.int32}, {"column_names": ["N_OBS"]}, {"column_units": "uK^-2"}):
        with pytest.raises(ValueError, match="Give it as hits_map"):
            simulator(**NOISY, instrument__depth_map=write("a.fits", hits, **options))
    with pytest.raises(ValueError, match="Give it as hits_map"):
        simulator(**NOISY, instrument__depth_map=np.floor(hits))
    with pytest.raises(ValueError, match="not a variance"):
        simulator(**NOISY, instrument__depth_map=write("a.fits", 2 + z, column_names=["II_COV"]))
    for depth in (write("f090_ivar.fits", 2 + z), hits * (z > 0), 1e-6 * (2 + z)):
        assert "as hits_map" in said("noise_map", **NOISY, instrument__depth_map=depth)[1]
    assert not said("noise_map", **NOISY, instrument__depth_map=1.0 + (z > 0))[1]

    level = write("level.fits", 5 + z, column_units="uK arcmin")
    simulator(instrument__noise_uk_arcmin=1, instrument__depth_map=level)
    with pytest.raises(ValueError, match="beside noise_uk_arcmin: 1"):
        simulator(**NOISY, instrument__depth_map=level)
    with pytest.raises(ValueError, match="goes in depth_map"):
        simulator(**NOISY, instrument__hits_map=level)
    with pytest.raises(ValueError, match="cannot be given together"):
        simulator(**NOISY, instrument__hits_map=hits, instrument__depth_map=2 + z)
    with pytest.raises(ValueError, match="has no hits"):
        simulator(**NOISY, instrument__hits_map=0 * hits)


def test_a_mask_that_ripples_about_zero_gets_a_warning():
    z = heights(32)
    smooth = hp.smoothing(1.0 * (z > 0.6), fwhm=np.radians(8))
    for mask in (smooth, np.maximum(smooth, 0)):
        assert "ripples" in said("lensed_map", grid__nside=32, grid__mask=mask)[1]
    apodized = np.sin(np.pi / 2 * np.clip((z - 0.6) / 0.1, 0, 1)) ** 2
    for mask in (apodized, np.sign(z - 0.6), np.where(z > 0.6, 1, hp.UNSEEN)):
        assert not said("lensed_map", grid__nside=32, grid__mask=mask)[1]


@pytest.mark.parametrize("tail", [bytes(2880), b" " * 5760, b"\n"])
@pytest.mark.parametrize("packed", [False, True])
def test_what_follows_the_last_hdu_is_passed_over(tail, packed):
    z = heights(4)
    whole = Path(write("mask.fits", z > 0)).read_bytes() + tail
    Path("mask.fits").write_bytes(gzip.compress(whole) if packed else whole)
    assert np.array_equal(
        simulator(grid__nside=4, grid__mask="mask.fits").pixels, np.flatnonzero(z > 0)
    )


def test_a_gzipped_map_that_cannot_fit_is_refused_by_its_header(cli, tmp_path):
    """The file has no data at all, so only its header can have been read."""
    table = fits.BinTableHDU.from_columns([fits.Column("MASK", "1024B")]).header
    table.update(NAXIS2=12 * 16384**2 // 1024, ORDERING="RING")
    start = fits.PrimaryHDU().header.tostring() + table.tostring()
    Path("mask.fits.gz").write_bytes(gzip.compress(start.encode()))

    def limit_memory():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    keys = words(tmp_path, {"grid__mask": "mask.fits.gz"})
    log = cli("check", *keys, "--threads", "1", status=2, preexec_fn=limit_memory).stderr
    assert "mask.fits.gz: unpacks to 3072 MiB" in log and "Run gunzip" in log


def test_the_estimate_counts_a_gzipped_map(cli, tmp_path):
    write("mask.fits", np.ones(12 * 512**2))
    Path("mask.fits.gz").write_bytes(gzip.compress(Path("mask.fits").read_bytes(), 1))
    plain, packed = (
        float(cli("check", *words(tmp_path, {"grid__mask": name})).stderr.split("memory: ")[1][:4])
        for name in ("mask.fits", "mask.fits.gz")
    )
    assert 20 < packed - plain < 30


def transfer(field, **keys):
    """What the instrument's keys multiply each l of T or E by."""
    keys |= {"lmax": 32, "lmax_buffer": 0, "grid__nside": 16}
    ours, plain = (
        hp.map2alm(made("observed_map", **chosen), lmax=32, iter=20)[field]
        for chosen in (keys, keys | {"instrument__pixel_window": None})
    )
    return hp.alm2cl(ours, plain)[2:] / hp.alm2cl(plain)[2:]


def test_the_healpix_window_is_what_averaging_over_pixels_leaves():
    """The power of a pixel's own shape, from healpy's 1024 subpixels in each of one row of them."""
    nside, fine = 16, 32
    pixels = np.arange(12 * nside**2)
    _, phi = hp.pix2ang(nside, pixels, nest=True)
    wedge = pixels[(phi < np.pi / 2 - 1e-9)][::3]
    subpixels = (wedge[:, None] * 64 + np.arange(64)).ravel()
    points = np.transpose(hp.pix2vec(8 * nside, subpixels, nest=True)).reshape(-1, 64, 3)
    cosines = np.einsum("pik,pjk->pij", points, points).ravel()
    power = np.polynomial.legendre.legvander(cosines[::7], fine).mean(axis=0)
    # The centres of 8 x 8 subpixels lack the window of those.
    expected = np.sqrt(power) ** (64 / 63)
    assert np.allclose(transfer(0, instrument__pixel_window="healpix"), expected[2:], atol=5e-4)
    ratio = transfer(1, instrument__pixel_window="healpix") / expected[2:]
    assert np.allclose(ratio, 1, atol=2e-3)


def test_the_healpix_window_of_a_convergence_is_that_of_its_own_nside():
    phi, fine = made("phi_alm", lmax=12, lmax_buffer=0), {"lmax": 12, "lmax_buffer": 0}
    averaged = hp.ud_grade(made("kappa_map", **fine, grid__nside=256), 16)
    errors = [
        relative_error(*(hp.almxfl(a, np.arange(13.0) ** 2) for a in (found, phi)))
        for window in (None, "healpix")
        for found in [
            made("phi_alm", **fine, input__kappa_map=averaged, input__kappa_window=window)
        ]
    ]
    assert errors[0] > 0.015 and errors[1] < errors[0] / 3


def test_the_healpix_window_needs_a_healpix_grid_that_reaches_lmax():
    with pytest.raises(ValueError, match="window of a HEALPix grid"):
        simulator(grid=PATCH, instrument__pixel_window="healpix")
    with pytest.raises(ValueError, match="ends at l = 4 nside = 16"):
        simulator(grid__nside=4, instrument__pixel_window="healpix")


def test_the_knee_levels_off_below_its_lmin():
    l = np.arange(LMAX + 1)
    white = (10 * ARCMIN) ** 2
    table = [l, white * (np.maximum(l, 9) / 50) ** -3, 2 * white * (np.maximum(l, 9) / 20) ** -1]
    knees = {"instrument__knee": [50, -3], "instrument__polarization_knee": [20, -1]}
    found = made("noise_map", **NOISY, **knees, instrument__knee_lmin=9) - made(
        "noise_map", **NOISY
    )
    assert relative_error(found, made("noise_map", instrument__noise_spectrum=table)) < 1e-10
