"""pixell's other ways to make a full sky or a band."""

import numpy as np
import pytest
import spinlens
from package_support import random_teb, relative_error
from pixell import curvedsky, enmap

DEGREE = np.pi / 180


@pytest.mark.parametrize("kind", ["geometry2", "downgraded band"])
def test_a_geometry_whose_columns_are_shifted_gets_pixells_map(kind):
    if kind == "geometry2":
        shape, wcs = enmap.geometry2(res=2 * DEGREE)
    else:
        band = enmap.band_geometry(np.array([-64, 24]) * DEGREE, res=DEGREE)
        shape, wcs = enmap.downgrade_geometry(*band, 2)
    teb = random_teb(40)
    expected = curvedsky.alm2map(teb, enmap.zeros((3, *shape[-2:]), wcs))
    found = spinlens.alm2map(teb, spinlens.Car.from_geometry(shape, wcs), epsilon=1e-11)
    assert relative_error(found, np.asarray(expected)) < 1e-9


def test_a_header_whose_steps_were_rounded_gives_the_same_pixels():
    shape, wcs = enmap.band_geometry(np.array([-1, -0.95]) * DEGREE, res=DEGREE / 120)
    teb = random_teb(40)
    expected = spinlens.alm2map(teb, spinlens.Car.from_geometry(shape, wcs))
    wcs.wcs.cdelt = np.round(wcs.wcs.cdelt, 12)
    found = spinlens.alm2map(teb, spinlens.Car.from_geometry(shape, wcs))
    assert relative_error(found, expected) < 1e-7
