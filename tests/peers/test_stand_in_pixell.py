"""The pixell stand-in gives what pixell.lensing gives."""

import numpy as np
import pytest
from exact_lensing import lens_exactly
from package_support import degrees, random_potential, random_teb, relative_error
from pixell import curvedsky, enmap, lensing
from spinlens.compat import pixell as stand_in
from stand_in_checks import assert_alike, parameters

pytestmark = pytest.mark.filterwarnings("ignore:In the future:UserWarning")

LMAX = 20
TEB, PHI = random_teb(LMAX) * (degrees(LMAX) >= 3), random_potential(16)
STEP = np.radians(6)
FULL = enmap.fullsky_geometry(res=STEP)


def oblique():
    shape, wcs = enmap.geometry(pos=(0, 0), shape=(8, 9), res=STEP)
    wcs.wcs.crval = [30, 40]
    return shape, wcs


GEOMETRIES = {
    "fejer1": FULL,
    "cc": enmap.fullsky_geometry(res=STEP, variant="cc"),
    "band": enmap.band_geometry(np.radians([-60, 20]), res=STEP),
    "patch": enmap.geometry(pos=np.radians([[-41, 33], [7, -28]]), res=np.radians(3.7)),
    "across 180": enmap.geometry(pos=np.radians([[10, 160], [40, 200]]), res=np.radians(4)),
    "flipped": enmap.zeros(*FULL)[::-1, ::-1].geometry,
    "oblique": oblique(),
    "tangent": enmap.geometry(pos=(0.5, 1), shape=(8, 9), res=STEP / 2, proj="tan"),
}


def check(name, *arguments, tolerance=1e-8, **options):
    ours, expected = (getattr(own, name)(*arguments, **options) for own in (stand_in, lensing))
    assert_alike(ours, expected, tolerance)
    for own, other in zip(ours, expected):
        assert np.allclose(own.posmap(), other.posmap(), rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", stand_in.__all__)
def test_the_arguments_are_pixells(name):
    assert parameters(getattr(stand_in, name)) == parameters(getattr(lensing, name))


@pytest.mark.parametrize("name", GEOMETRIES)
def test_every_output_on_any_geometry(name):
    shape, wcs = GEOMETRIES[name]
    dec, ra = np.array(enmap.posmap(shape, wcs)).reshape(2, -1)
    (ours,) = stand_in.lens_map_curved((3, *shape), wcs, PHI, TEB)
    exact = lens_exactly(TEB, PHI, np.pi / 2 - dec, ra)
    assert relative_error(np.reshape(ours, (3, -1)), exact) < 1e-10
    # Where rows do not divide the sky evenly, pixell synthesizes only to 1e-6, its deflection too.
    lensed = 1e-7 if name == "patch" else 1e-8
    check("lens_map_curved", (3, *shape), wcs, PHI, TEB, tolerance=lensed)
    check("lens_map_curved", (3, *shape), wcs, PHI, TEB, output="upka", tolerance=1e-6)


@pytest.mark.parametrize(
    ("axes", "alm", "options"),
    [
        ((), TEB[0], {"output": "ul"}),
        ((), TEB[:1], {}),
        ((1,), TEB[0], {}),
        ((2,), TEB[1:], {"spin": 2, "output": "lu"}),
        ((3,), TEB, {"spin": 0, "output": "lu"}),
        ((3,), TEB, {"spin": [3, 0]}),
        ((5,), np.vstack([TEB, TEB[:2]]), {"spin": [0, 1, 2]}),
        ((6,), np.vstack([TEB, TEB[::-1]]), {}),
        ((3,), TEB.astype(np.complex64), {"dtype": np.float32, "output": "akpul"}),
        ((3,), TEB, {"delta_theta": 0.5, "epsilon": 1e-11, "nthreads": 1}),
        ((3,), TEB, {"method": "lenspyx", "output": "lupka", "tolerance": 1e-6}),
        ((3,), TEB[:2], {"method": "lenspyx", "geodesic": False, "epsilon": 1e-10}),
        ((1,), TEB[:1], {"method": "lenspyx", "spin": 0, "epsilon": 1e-10, "output": "lupa"}),
        ((), TEB[0], {"method": "lenspyx", "spin": 0, "epsilon": 1e-10, "output": "lu"}),
        ((3,), TEB, {"method": "lenspyx", "spin": 0, "epsilon": 1e-10}),
    ],
)
def test_fields_and_options(axes, alm, options):
    check("lens_map_curved", (*axes, *FULL[0]), FULL[1], PHI, alm, **options)


@pytest.mark.parametrize("layout", [{"mmax": 7}, {"layout": "rectangular"}], ids=str)
def test_a_potential_in_another_layout(layout):
    info = curvedsky.alm_info(lmax=16, **layout)
    l, m = degrees(16), np.repeat(np.arange(17), np.arange(17, 0, -1))
    held, phi = m <= info.mmax, np.zeros(info.nelem, complex)
    phi[info.lm2ind(l[held], m[held]).astype(int)] = PHI[held]
    # pixell's own call fails on these layouts, so it gets the usual one.
    geometry = (3, *FULL[0]), FULL[1]
    expected = lensing.lens_map_curved(*geometry, PHI * held, TEB, output="lpa")
    assert_alike(stand_in.lens_map_curved(*geometry, phi, TEB, info, output="lpa"), expected)


@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ((3,), {"seed": 1, "output": "lupka"}),
        ((3,), {"seed": (1, 2, 3), "phi_seed": 5, "lmax": 12, "output": "lp"}),
        ((3,), {"seed": 2, "dtype": np.float32, "spin": 0}),
        ((), {"seed": 3, "output": "luk"}),
    ],
)
def test_rand_map_gives_a_seed_its_sky(axes, options):
    rms = np.array([1e-4, 1, 0.3, 0.1])
    covariance = (np.outer(rms, rms) * (0.2 + np.eye(4)))[..., None] * (np.arange(LMAX + 1) >= 2)
    shape, wcs = GEOMETRIES["band"]
    check("rand_map", (*axes, *shape), wcs, covariance, **options)


@pytest.mark.parametrize(
    ("alm", "options", "error", "message"),
    [
        (TEB, {"geodesic": False}, NotImplementedError, "geodesic=False"),
        (TEB, {"output": "lx"}, ValueError, "a letter of output is 'x'"),
        (TEB, {"method": "taylor"}, ValueError, "method"),
        (TEB, {"dtype": int}, ValueError, "dtype"),
        (TEB, {"spin": 2}, ValueError, "one row left"),
        (TEB[0], {}, ValueError, "cmb_alm has 1 rows"),
    ],
)
def test_what_is_not_supported_says_so(alm, options, error, message):
    with pytest.raises(error, match=message):
        stand_in.lens_map_curved((3, *FULL[0]), FULL[1], PHI, alm, **options)
