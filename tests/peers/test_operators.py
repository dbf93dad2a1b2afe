"""Transform and Deflection agree with ducc0, pixell and lenspyx, in both directions."""

import ducc0
import healpy
import numpy as np
import pytest
import spinlens
from lenspyx.remapping.deflection_029 import deflection as peer_deflection
from lenspyx.remapping.utils_geom import Geom
from package_support import degrees, random_potential, random_teb, relative_error
from pixell import curvedsky, enmap

LMAX = 40


def field(spin, lmax=LMAX, seed=0):
    return random_teb(lmax, seed)[: 1 if spin == 0 else 2] * (degrees(lmax) >= spin)


def noise(shape):
    return np.random.default_rng(5).normal(size=shape)


@pytest.mark.parametrize("spin", [0, 1, 2, 3, 17])
def test_gauss_legendre_transforms_are_ducc0s(spin):
    grid = spinlens.GaussLegendre(45, 96)
    transform = spinlens.Transform(LMAX, grid)
    peer = {"spin": spin, "lmax": LMAX, "geometry": "GL"}
    expected = ducc0.sht.synthesis_2d(alm=field(spin), ntheta=45, nphi=96, **peer)
    assert relative_error(transform.alm2map(field(spin), spin=spin), expected) < 1e-12
    maps = noise(expected.shape)
    expected = ducc0.sht.adjoint_synthesis_2d(map=maps, **peer)
    assert relative_error(transform.adjoint_alm2map(maps, spin=spin), expected) < 1e-12
    expected = ducc0.sht.analysis_2d(map=maps, **peer)
    assert relative_error(spinlens.map2alm(maps, LMAX, grid=grid, spin=spin), expected) < 1e-12


@pytest.mark.parametrize("spin", [0, 2, 3])
def test_any_rings_and_points_are_ducc0s(spin):
    rng = np.random.default_rng(spin)
    theta, nphi, phi0 = rng.uniform(0, np.pi, 30), rng.integers(1, 120, 30), rng.normal(size=30)
    rings = spinlens.Rings(theta, nphi, phi0=phi0)
    starts = (np.cumsum(nphi) - nphi).astype(np.uint64)
    peer = {"theta": theta, "nphi": nphi.astype(np.uint64), "phi0": phi0, "ringstart": starts}
    peer |= {"spin": spin, "lmax": LMAX}
    expected = ducc0.sht.synthesis(alm=field(spin), **peer)
    maps = noise(expected.shape)
    transposed = ducc0.sht.adjoint_synthesis(map=maps, **peer)
    for grid in (rings, spinlens.Points(*rings.angles())):
        assert relative_error(spinlens.alm2map(field(spin), grid, spin=spin), expected) < 1e-12
        ours = spinlens.adjoint_alm2map(maps, LMAX, grid, spin=spin)
        assert relative_error(ours, transposed) < 1e-12


@pytest.mark.parametrize(("variant", "name"), [("fejer1", "F1"), ("cc", "CC")])
def test_weights_are_ducc0s(variant, name):
    weights = spinlens.Car(120, variant=variant).weights()
    assert relative_error(weights.sum(1), ducc0.sht.get_gridweights(name, len(weights))) < 1e-14


@pytest.mark.parametrize("variant", ["fejer1", "cc"])
@pytest.mark.parametrize("degrees_a_pixel", [2, 4])
def test_a_full_pixell_map_is_analysed_by_its_wcs(variant, degrees_a_pixel):
    teb = random_teb(LMAX)
    geometry = enmap.fullsky_geometry(res=np.radians(degrees_a_pixel), dims=(3,), variant=variant)
    maps = curvedsky.alm2map(teb, enmap.zeros(*geometry))
    for given in (maps, list(maps), maps[:, ::-1], maps[:, :, ::-1]):
        assert relative_error(spinlens.map2alm(given, LMAX), teb) < 1e-12
    with pytest.raises(ValueError, match="has a WCS whose pixels are not those of Equiangular"):
        spinlens.map2alm(maps, LMAX, grid=spinlens.Equiangular(*maps.shape[1:]))


@pytest.mark.parametrize(("variant", "name"), [("fejer1", "F1"), ("cc", "CC")])
def test_patches_are_pixells(variant, name):
    teb = random_teb(LMAX)
    full = enmap.zeros(*enmap.fullsky_geometry(res=np.radians(2), dims=(3,), variant=variant))
    patch = full[:, 10:35, 70:130].copy()
    grid = spinlens.Car.from_geometry(patch.shape, patch.wcs)
    assert relative_error(spinlens.alm2map(teb, grid), curvedsky.alm2map(teb, patch.copy())) < 1e-12
    full[:, 10:35, 70:130] = patch[:] = noise(patch.shape)
    weights = ducc0.sht.get_gridweights(name, full.shape[1]) / full.shape[2]
    expected = curvedsky.map2alm(full, lmax=LMAX, method="cyl", weights=weights, niter=0)
    assert relative_error(spinlens.map2alm(patch, LMAX), expected) < 1e-12


@pytest.mark.parametrize("spin", [0, 1, 2, 3])
def test_both_directions_are_lenspyxs(spin):
    phi, curl = random_potential(20) / 2, random_potential(20, seed=2) / 4
    root = np.sqrt(degrees(20) * (degrees(20) + 1.0))
    geometry = Geom.get_gl_geometry(89, nphi=180)
    peer = peer_deflection(geometry, root * phi, 20, dclm=root * curl, epsilon=1e-12)
    ours = spinlens.Deflection(phi, spinlens.GaussLegendre(90, 180), curl_alm=curl, epsilon=1e-11)
    alm = field(spin)
    for call, backwards in ((ours.lens_alm, False), (ours.adjoint_alm, True)):
        expected = peer.lensgclm(alm, LMAX, spin, 50, 50, backwards=backwards)
        assert relative_error(call(alm, 50, spin=spin), np.atleast_2d(expected)) < 1e-10


def test_the_inverse_leaves_under_1e_5_of_the_lensing_bb_of_a_planck_sky():
    band_limit = 1024
    simulator = spinlens.Simulator({"lmax": band_limit // 2, "lmax_buffer": band_limit // 2})
    teb, phi = simulator.realization(0, products=["unlensed_alm", "phi_alm"]).values()
    grid = spinlens.GaussLegendre(2 * band_limit, 4 * band_limit)
    deflection = spinlens.Deflection(phi, grid)
    maps = deflection.lens(teb[1:], spin=2)
    lensed = healpy.alm2cl(spinlens.map2alm(maps, band_limit, grid=grid, spin=2)[1])
    left = healpy.alm2cl(deflection.delens(maps, band_limit, spin=2)[1])
    assert left.sum() < 1e-5 * lensed.sum()
    assert np.max(left[2:769] / lensed[2:769]) < 1e-5
