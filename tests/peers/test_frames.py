"""Frames are read, inferred, rotated between and written as healpy and astropy have them."""

import h5py
import healpy as hp
import numpy as np
import pytest
import spinlens
from astropy.io import fits
from astropy.wcs import WCS
from package_support import random_teb
from pixell import enmap
from simulated import L, made, said, simulator
from small_runs import relative_error, run

pytestmark = pytest.mark.usefixtures("in_tmp_path")

LETTERS = {"equatorial": "C", "galactic": "G", "ecliptic": "E"}
PAIRS = [(a, b) for a in LETTERS for b in LETTERS if a != b]
CAR = {"grid__type": "car", "grid__resolution_arcmin": 120}


def rotator(source, target):
    return hp.Rotator(coord=[LETTERS[source], LETTERS[target]])


def write_cap(name, frame, nside=16):
    z = hp.pix2vec(nside, np.arange(12 * nside**2))[2]
    hp.write_map(name, 1.0 + (z > 0.5), coord=LETTERS.get(frame), dtype=float)
    return name


def write_alm(name, alm, frame):
    hp.write_alm(name, alm)
    fits.setval(name, "COORDSYS", value=LETTERS[frame], ext=1)
    return name


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_rotated_coefficients_are_those_of_healpy(source, target):
    teb = random_teb(95)
    teb[0, :2] = 3, -2
    expected = rotator(source, target).rotate_alm(teb)
    rotated = spinlens.rotate_alm(teb, source, target)
    assert all(relative_error(*pair) < 1e-10 for pair in zip(rotated, expected))
    assert np.array_equal(spinlens.rotate_alm(teb[1], source, target, threads=1), rotated[1])


def test_rotated_polarization_turns_with_the_meridians():
    """Q + iU is evaluated in the old frame, and turned by the angle that healpy gives."""
    teb, turn = random_teb(40), rotator("galactic", "equatorial")
    theta, phi = hp.pix2ang(4, np.arange(192))
    old = turn.I(theta, phi)
    _, q, u = spinlens.alm2map(teb, spinlens.Points(*old))
    expected = (q + 1j * u) * np.exp(2j * turn.angle_ref(*old))
    rotated = spinlens.rotate_alm(teb, "galactic", "equatorial")
    _, q, u = spinlens.alm2map(rotated, spinlens.Healpix(4))
    assert relative_error(q + 1j * u, expected) < 1e-7


@pytest.mark.parametrize("epsilon", [1e-3, 1e-7, 1e-12])
@pytest.mark.parametrize("lmax", [0, 1, 64])
def test_a_single_mode_is_rotated_within_epsilon(epsilon, lmax):
    alm = np.zeros(hp.Alm.getsize(lmax), complex)
    alm[-1] = 1
    rotated = spinlens.rotate_alm([None, alm, None], "ecliptic", "galactic", epsilon=epsilon)
    assert relative_error(rotated[1], rotator("ecliptic", "galactic").rotate_alm(alm)) < epsilon
    assert not rotated[::2].any()


def test_the_frame_is_the_one_that_the_inputs_name():
    noisy = {"instrument__noise_uk_arcmin": 1}
    assert simulator().frame is None
    assert simulator(**CAR).frame == "equatorial"
    assert simulator(boost__direction=[10, 20]).frame is None
    assert simulator(**CAR, boost__direction="ecliptic").frame == "ecliptic"
    assert simulator(grid__mask=write_cap("silent.fits", None)).frame is None
    galactic = write_cap("galactic.fits", "galactic")
    assert simulator(**CAR, grid__mask=["silent.fits", galactic]).frame == "galactic"
    assert simulator(**noisy, instrument__depth_map=galactic).frame == "galactic"
    channels = {"a": {}, "b": {"hits_map": galactic}}
    assert simulator(**noisy, instrument__channels=channels).frame == "galactic"
    assert simulator(grid__mask=galactic, grid__frame="ecliptic").frame == "ecliptic"


def test_inputs_that_name_several_frames_are_refused():
    galactic, equatorial = write_cap("g.fits", "galactic"), write_cap("c.fits", "equatorial")
    for keys in (
        {"boost__direction": "equatorial"},
        {"instrument__noise_uk_arcmin": 1, "instrument__depth_map": equatorial},
    ):
        with pytest.raises(ValueError, match="is galactic.*Set grid.frame"):
            simulator(grid__mask=galactic, **keys)
    with pytest.raises(
        ValueError, match="boost.direction: is galactic, but grid.frame is ecliptic"
    ):
        simulator(grid__frame="ecliptic", boost__direction="galactic")
    fits.setval(galactic, "COORDSYS", value="horizon", ext=1)
    with pytest.raises(ValueError, match="g.fits: HDU 1 has COORDSYS = 'horizon'"):
        simulator(grid__mask=galactic)

    teb = made("unlensed_alm")
    fields = {"input__cmb_alm": write_alm("cmb.fits", teb, "galactic")}
    fields["input__phi_alm"] = write_alm("phi.fits", made("phi_alm"), "ecliptic")
    with pytest.raises(ValueError, match="phi.fits is ecliptic, but .*cmb.fits is galactic"):
        made("lensed_map", **fields)


def test_a_mask_is_sampled_where_it_lies_in_the_grids_frame():
    mask = np.random.default_rng(0).random(12 * 8**2) > 0.5
    hp.write_map("mask.fits", mask, coord="G", dtype=np.uint8)
    keys = {"grid__mask": "mask.fits", "grid__frame": "equatorial", "grid__nside": 16}
    centres = rotator("equatorial", "galactic")(*hp.pix2ang(16, np.arange(12 * 16**2)))
    assert np.array_equal(simulator(**keys).pixels, np.flatnonzero(mask[hp.ang2pix(8, *centres)]))
    assert "is galactic, and is sampled" in said("lensed_map", **keys)[0]


def test_a_galactic_image_is_sampled_where_astropy_puts_it():
    source = spinlens.Car(300)
    cards = source.header | {"CTYPE1": "GLON-CAR", "CTYPE2": "GLAT-CAR"}
    del cards["RADESYS"]
    depth = 1 + np.random.default_rng(0).random(source.shape)
    fits.writeto("depth.fits", depth, fits.Header(cards))
    keys = {"instrument__noise_uk_arcmin": 1, "grid__frame": "equatorial", "grid__nside": 8}
    theta, phi = rotator("equatorial", "galactic")(*hp.pix2ang(8, np.arange(768)))
    columns, rows = WCS(cards).wcs_world2pix(np.degrees(phi), 90 - np.degrees(theta), 0)
    expected = depth[np.rint(rows).astype(int), np.rint(columns).astype(int) % source.shape[1]]
    for given in ("depth.fits", enmap.ndmap(depth, WCS(cards))):
        noise = made("noise_map", **keys, instrument__depth_map=given)
        assert np.allclose(noise / made("noise_map", **keys), expected, rtol=1e-12)


def test_given_fields_are_rotated_into_the_grids_frame():
    teb, phi = made("unlensed_alm"), made("phi_alm")
    cmb = {"input__cmb_alm": write_alm("cmb.fits", teb, "galactic")}
    assert np.array_equal(made("unlensed_alm", **cmb), teb)
    assert np.array_equal(made("unlensed_alm", **cmb, grid__frame="galactic"), teb)
    expected = rotator("galactic", "equatorial").rotate_alm(teb)
    assert relative_error(made("unlensed_alm", **cmb, **CAR), expected) < 1e-10
    assert "is rotated into the grid's equatorial frame" in said("unlensed_alm", **cmb, **CAR)[0]

    hp.write_map("kappa.fits", made("kappa_map", grid__nside=64), coord="E", dtype=float)
    found = made("phi_alm", input__kappa_map="kappa.fits", boost__direction="galactic")
    assert relative_error(found, rotator("ecliptic", "galactic").rotate_alm(phi)) < 1e-7


@pytest.mark.parametrize("form", ["hdf5", "fits"])
def test_our_own_fields_state_their_frame_to_a_later_run(cli, tmp_path, form):
    keys = {"grid__frame": "galactic", "output__format": form, "grid__nside": 64}
    run(cli, tmp_path, ["phi_alm", "kappa_map"], **keys)
    expected = rotator("galactic", "ecliptic").rotate_alm(made("phi_alm"), lmax=L)
    for product in ("phi_alm", "kappa_map"):
        path = "sim_00000.h5" if form == "hdf5" else f"sim_00000_{product}.fits"
        found = made("phi_alm", grid__frame="ecliptic", **{f"input__{product}": path})
        assert relative_error(found, expected) < 1e-6


@pytest.mark.parametrize("frame", [None, *LETTERS])
def test_every_file_states_its_frame(cli, tmp_path, frame):
    for name, grid in (("healpix", {}), ("car", CAR)):
        for form in ("hdf5", "fits"):
            keys = grid | {"grid__frame": frame, "output__format": form}
            run(cli, tmp_path / name / form, ["lensed_map", "phi_alm"], **keys)
    for product in ("lensed_map", "phi_alm"):
        header = fits.getheader(f"healpix/fits/sim_00000_{product}.fits", 1)
        assert header.get("COORDSYS") == LETTERS.get(frame)
        with h5py.File("healpix/hdf5/sim_00000.h5") as file:
            assert file[product].attrs.get("frame") == (frame and frame.encode())

    axis = {"galactic": "GLON-CAR", "ecliptic": "ELON-CAR"}.get(frame, "RA---CAR")
    from_fits = enmap.read_map("car/fits/sim_00000_lensed_map.fits")
    from_hdf5 = enmap.read_map("car/hdf5/sim_00000.h5", fmt="hdf", address="lensed_map")
    for image in (from_fits, from_hdf5):
        assert image.wcs.wcs.ctype[0] == axis
        assert spinlens.Car.from_geometry(image.shape, image.wcs) == spinlens.Car(120)
