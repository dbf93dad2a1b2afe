"""Rays through lens planes, against ducc0, straight lines in space, CAMB and GLASS."""

import logging
import re
from functools import partial
from pathlib import Path

import healpy as hp
import numpy as np
import pytest
import ray_references as rays
import spinlens
from package_support import degrees, random_teb, relative_error, worst_row_error
from scipy.integrate import quad

PSIS, X = rays.planck_planes(4, 24, scale=128)


def test_one_plane_lenses_as_its_potential_does_at_the_poles_too():
    phi, teb = 30 * (1 - X[1]) * PSIS[1], random_teb(24)
    traced, curl = spinlens.trace_rays([None, 30 * PSIS[1], None, None], X, 1, 24, epsilon=1e-12)
    grid = spinlens.Equiangular(9, 8)
    assert np.abs(spinlens.alm2map(phi * np.sqrt(degrees(24) * (degrees(24) + 1)), grid)).max() > 1
    found = spinlens.lens(teb, traced, grid, curl_alm=curl, epsilon=1e-12)
    expected = spinlens.lens(teb, phi, grid, method="direct")
    assert worst_row_error(found, expected) < 1e-10
    assert worst_row_error(found[:, [0, -1]], expected[:, [0, -1]]) < 1e-10


@pytest.mark.parametrize("weakness", [1e-3, 1e-6])
def test_weak_planes_give_the_born_sum_and_a_curl_of_second_order(weakness):
    phi, curl = spinlens.trace_rays(weakness * PSIS, X, 1, 24, epsilon=1e-12)
    assert relative_error(phi, weakness * (1 - X) @ PSIS) < 0.1 * weakness
    _, reference = rays.potentials_of(partial(rays.great_circles, 0.01 * PSIS, X, 1), 24, 50)
    assert relative_error(curl / weakness**2, reference / 0.01**2) < 2e-3


@pytest.mark.parametrize("epsilon", [1e-4, 1e-7, 1e-11])
def test_the_deflection_is_that_of_the_recurrence_on_ducc0_within_epsilon(epsilon):
    # The planes differ in their band limits, and deflect by degrees.
    psis = [hp.resize_alm(psi, 24, 24, end, end) for psi, end in zip(PSIS, (24, 9, 24, 17))]
    expected = rays.potentials_of(partial(rays.great_circles, psis, 70 * X, 70), 30, 100)
    found = spinlens.trace_rays(psis, 70 * X, 70, 30, epsilon=epsilon, rings=100)
    gradient = np.sqrt(degrees(30) * (degrees(30) + 1))
    assert relative_error(gradient * found, gradient * expected) < epsilon


def test_strong_planes_agree_with_straight_lines_in_space():
    """Each plane's convergence has an rms of 0.1."""
    rng, l, x = np.random.default_rng(3), np.arange(65), np.array([0.2, 0.45, 0.7])
    psis = np.array([rays.gaussian_alm(2e-11 * (l > 40), rng) for _ in x])
    grid = spinlens.Points([0, np.pi, *rng.uniform(0, np.pi, 300)], rng.uniform(0, 6, 302))
    start = hp.ang2vec(*grid.angles())

    def error(phi, curl):
        sources = spinlens.Deflection(phi, grid, curl_alm=curl, epsilon=1e-10).sources()
        return relative_error(hp.ang2vec(*sources[:2]) - start, expected)

    expected = rays.straight_lines(psis, x, 1, start) - start
    assert error(*spinlens.trace_rays(psis, x, 1, 400, epsilon=1e-10, rings=450)) < 1e-4
    assert error((1 - x) @ psis, None) > 0.05


def test_the_default_rings_keep_the_rotation_and_the_fewest_lose_it():
    psis, x = rays.planck_planes(6, 32, scale=128)
    expected = rays.potentials_of(partial(rays.great_circles, psis, x, 1), 32, 100)[1]

    def aliasing(**options):
        error = spinlens.trace_rays(psis, x, 1, 32, **options)[1] - expected
        return np.sqrt(hp.alm2cl(error)[2:] / hp.alm2cl(expected)[2:]).max()

    assert aliasing() < 5e-4
    assert aliasing(rings=33) > 0.5


def camb_rotation(l):
    table = np.log(np.loadtxt(Path(__file__).with_name("camb_rotation.txt")))
    return np.exp(np.interp(np.log(l), *table.T))


def test_six_drawn_planes_have_the_rotation_of_camb():
    config = {"lmax": 700, "planes.count": 6, "lensing.epsilon": 1e-4}
    cl = spinlens.Simulator(config).realization(0, products="curl_cl")["curl_cl"]
    l = np.arange(100, 700)
    ratios = (cl[l] * (l * (l + 1) / 2) ** 2 / camb_rotation(l)).reshape(6, -1).mean(1)
    assert ratios == pytest.approx(1, abs=0.06)


def scale_model(scale, lmax, band_limit, /, **planes):
    spectra = rays.scaled_planck(scale, 16000 // scale)
    keys = {"lmax": lmax, "lmax_buffer": band_limit - lmax, "spectra.unlensed": spectra}
    return keys | {"planes": {"count": 6} | planes, "lensing.epsilon": 1e-5}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_curl_estimator_finds_the_rotation():
    """Each sky is also lensed without its curl, which takes out the estimator's noise."""
    config = scale_model(32, 64, 128)
    simulator, cl = spinlens.Simulator(config), config["spectra.unlensed"]
    cl = {name: values[:129] for name, values in cl.items()}
    weights, total = (
        spinlens.lensed_gradient_spectra(cl, lmax=64),
        spinlens.lensed_spectra(cl, lmax=64),
    )
    estimator = spinlens.QuadraticEstimator(weights, total, 2, 64)
    cross = power = 0
    for index in range(6):
        sky = simulator.realization(
            index, products=["lensed_alm", "unlensed_alm", "phi_alm", "curl_alm"]
        )
        plain = spinlens.lens_alm(sky["unlensed_alm"], sky["phi_alm"], 64, epsilon=1e-5)
        curl = hp.resize_alm(sky["curl_alm"], 128, 128, 64, 64)
        cross += hp.alm2cl(estimator(sky["lensed_alm"])[1] - estimator(plain)[1], curl)
        power += hp.alm2cl(curl)
    assert np.mean(cross[8:48] / power[8:48]) == pytest.approx(1, abs=0.08)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_losses_that_are_reported_are_those_of_traced_skies(caplog):
    def rotation(**planes):
        caplog.clear()
        with caplog.at_level(logging.INFO, "spinlens"):
            simulator = spinlens.Simulator(scale_model(32, 32, 40, **planes))
        return [simulator.realization(i, products="curl_alm")["curl_alm"] for i in range(6)]

    def power(alms):
        return np.mean([hp.alm2cl(alm) for alm in alms], 0)[28:33].sum()

    def reported(verb):
        return float(re.search(rf"{verb} ([\d.]+)% of the rotation", caplog.text)[1]) / 100

    whole, cut = rotation(lmax=160), rotation(lmax=40)
    assert 1 - power(cut) / power(whole) == pytest.approx(reported("loses"), rel=0.3)
    aliased = np.subtract(rotation(lmax=40, rings=44), cut)
    assert np.sqrt(power(aliased) / power(cut)) == pytest.approx(reported("alias"), rel=0.5)


class FlatCosmology:
    """What GLASS asks of one, with distances in Mpc / h."""

    Omega_m0, hubble_distance = 0.31, 2997.92458

    def H_over_H0(self, z):
        return np.sqrt(self.Omega_m0 * (1 + z) ** 3 + 1 - self.Omega_m0)

    def transverse_comoving_distance(self, z, z2=None):
        integral = np.vectorize(lambda a, b: quad(lambda t: 1 / self.H_over_H0(t), a, b)[0])
        return self.hubble_distance * (integral(0, z) if z2 is None else integral(z, z2))


@pytest.mark.parametrize(("is_centred", "tolerance"), [(True, 1e-5), (False, 3e-3)])
def test_the_born_sum_of_shells_from_glass_is_its_convergence(tmp_path, is_centred, tolerance):
    """GLASS puts a plane at the middle redshift, which is not quite midway between the limits."""
    glass = pytest.importorskip("glass")
    nside, lmax, cosmology = 32, 48, FlatCosmology()
    distance = cosmology.transverse_comoving_distance
    edges = np.linspace(0, 1.1, 12)
    windows = glass.tophat_windows(edges, dz=1e-4)
    cl = 2e-4 / (1 + np.arange(lmax + 1) / 20) * (np.arange(lmax + 1) > 1)
    spectra = [cl * (i == j) for i, j in glass.spectra_indices(len(windows))]
    fields = glass.lognormal_fields(windows)
    maps = glass.generate(fields, spectra, nside, rng=np.random.default_rng(5))
    convergence, rows, source = (
        glass.MultiPlaneConvergence(cosmology),
        [],
        distance(windows[-1].zeff),
    )
    for k, (delta, window) in enumerate(zip(maps, windows)):
        convergence.add_window(delta, window)
        hp.write_map(str(tmp_path / f"{k}.fits"), delta, dtype=float)
        limits = distance(edges[k : k + 2])
        if is_centred:
            half = 0.05 * cosmology.hubble_distance / cosmology.H_over_H0(window.zeff)
            limits = distance(window.zeff) + np.array([-half, half])
        rows.append(f"{k}.fits {limits[0]} {limits[1]} {window.zeff}")
    # The source lies within the last shell, which GLASS leaves out of that source's convergence.
    (tmp_path / "shells.txt").write_text("\n".join(rows[:-1]))
    planes = {
        "shells": tmp_path / "shells.txt",
        "count": 0,
        "omega_m": 0.31,
        "source_distance": source,
    }
    simulator = spinlens.Simulator({"lmax": lmax, "lmax_buffer": 0, "planes": planes})
    sky = simulator.realization(0, products=["born_phi_alm", "phi_alm"])
    l = degrees(lmax)
    expected = hp.map2alm(convergence.kappa, 2 * nside, iter=8)
    expected = hp.resize_alm(expected, 2 * nside, 2 * nside, lmax, lmax) * (l > 0)
    error = relative_error(sky["born_phi_alm"] * l * (l + 1) / 2, expected)
    assert error < tolerance
    assert 1e-4 < relative_error(sky["phi_alm"], sky["born_phi_alm"]) < 0.02
