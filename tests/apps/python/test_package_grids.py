"""The grids' shapes, headers and positions."""

import pickle

import numpy as np
import pytest
import spinlens
from package_support import random_potential, random_teb, relative_error
from spinlens import Car, Equiangular, Healpix, Points


@pytest.fixture
def enmap():
    return pytest.importorskip("pixell.enmap")


def test_grids_have_their_shapes_and_survive_pickling():
    teb = random_teb(4)
    for grid, shape in [
        (Healpix(np.int64(4), ordering="nested"), (192,)),
        (Equiangular(5, 8), (5, 8)),
        (Car(600, variant="cc"), (19, 36)),
        (Car(600, declination=[-20, 40]), (6, 36)),
        (Points(np.ones((2, 3)), [[0, 1, 2], [3, 4, 5]]), (2, 3)),
        (Points(1, 2), ()),
        (Points([], []), (0,)),
    ]:
        maps = spinlens.alm2map(teb, grid)
        assert grid.shape == shape
        assert maps.shape == (3, *shape)
        assert np.array_equal(spinlens.alm2map(teb, pickle.loads(pickle.dumps(grid))), maps)
    assert Healpix(4, ordering="nested").header["ORDERING"] == "NESTED"


@pytest.mark.parametrize("variant", ["fejer1", "cc"])
def test_from_geometry_finds_every_band_of_pixell(enmap, variant):
    shape, wcs = enmap.fullsky_geometry(res=np.radians(20), variant=variant)
    assert Car.from_geometry((3, *shape), wcs) == Car(1200, variant=variant)
    for first in range(shape[0]):
        for end in range(first + 1, shape[0] + 1):
            band = enmap.zeros(shape, wcs)[first:end]
            grid = Car.from_geometry(band.shape, band.wcs)
            assert grid.shape == band.shape
            assert grid.header["CRPIX2"] == band.wcs.wcs.crpix[1]


def test_a_car_map_has_the_values_at_pixells_positions(enmap):
    shape, wcs = enmap.band_geometry(np.radians([-63, 23]), res=np.radians(4))
    grid = Car.from_geometry(shape, wcs)
    dec, ra = enmap.posmap(shape, wcs)
    teb, phi = random_teb(12), random_potential(12)
    expected = spinlens.lens(teb, phi, Points(np.pi / 2 - dec, ra), method="direct")
    assert relative_error(spinlens.lens(teb, phi, grid), expected) < 1e-7
    ours = pytest.importorskip("astropy.wcs").WCS(grid.header)
    np.testing.assert_allclose(enmap.posmap(shape, ours), [dec, ra], atol=1e-12)


def test_from_geometry_gives_the_pixels_of_any_plate_carree(enmap):
    wcs_of = pytest.importorskip("astropy.wcs").WCS
    full = enmap.zeros(*enmap.fullsky_geometry(res=np.radians(10)))
    others = [full[:, :20], full[3:9, 30:], full[::-1], full[:, ::-1], full[::2]]
    others += [enmap.zeros(*enmap.geometry(np.radians([[-31, 200], [12, 161]]), res=0.013))]
    for shift in ([0.5, 0], [0.123, 0.25], [7, 0]):
        others.append(enmap.zeros(full.shape, full.wcs.deepcopy()))
        others[-1].wcs.wcs.crpix += shift
    for other in others:
        grid = Car.from_geometry(other.shape, other.wcs)
        theta, phi = grid.angles()
        for dec, ra in (other.posmap(), enmap.posmap(grid.shape, wcs_of(grid.header))):
            np.testing.assert_allclose(theta, np.pi / 2 - dec, atol=1e-12)
            np.testing.assert_allclose(np.exp(1j * phi), np.exp(1j * ra), atol=1e-12)
    assert Car.from_geometry(others[1].shape, others[1].wcs) == Car(
        600, declination=(-55, 5), right_ascension=(-180, -120)
    )


def test_from_geometry_refuses_what_is_no_plate_carree(enmap):
    shape, wcs = enmap.fullsky_geometry(res=np.radians(10))
    with pytest.raises(ValueError, match="rows run from declination -85 to 95"):
        Car.from_geometry((19, 36), wcs)
    wcs.wcs.crval[1] = 20
    with pytest.raises(ValueError, match="rotated"):
        Car.from_geometry(shape, wcs)
    with pytest.raises(ValueError, match="must be CAR"):
        Car.from_geometry(*enmap.geometry([0, 0], shape=(9, 9), res=0.01, proj="tan"))
