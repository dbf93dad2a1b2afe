"""At a real band limit the stencil follows the spectrum, and epsilon holds for every spectrum."""

import healpy
import numpy as np
import pytest
import spinlens
from exact_lensing import lens_exactly
from package_support import degrees, random_teb, relative_error

# Below this, the stencil of a usual sky would do for every other too.
LMAX = 3584
EPSILON = 1e-6
NSIDE = 4
ANGLES = healpy.pix2ang(NSIDE, np.arange(12 * NSIDE**2))


def rms(alm):
    return np.sqrt(
        (2 * np.linalg.norm(alm) ** 2 - np.linalg.norm(alm[..., : LMAX + 1]) ** 2) / (4 * np.pi)
    )


def mode(m):
    """T and E of unit rms, at the band limit."""
    teb = np.zeros((3, healpy.Alm.getsize(LMAX)), complex)
    teb[:2, healpy.Alm.getidx(LMAX, LMAX, m)] = 1
    return teb / rms(teb[0])


@pytest.fixture(scope="module")
def planck():
    """T and E of unit rms, and phi."""
    simulator = spinlens.Simulator({"lmax": LMAX, "lmax_buffer": 0})
    sky = simulator.realization(0, products=["unlensed_alm", "phi_alm"])
    t, e, b = sky["unlensed_alm"]
    return np.array([t / rms(t), e / rms(e), b]), sky["phi_alm"]


def error(teb, phi):
    maps = spinlens.lens(teb, phi, spinlens.Healpix(NSIDE), epsilon=EPSILON)
    difference = maps - lens_exactly(teb, phi, *ANGLES)
    fields = slice(0, 1), slice(1, 3)
    errors = [np.linalg.norm(difference[f]) / rms(teb[f]) for f in fields]
    return np.max(errors) / np.sqrt(maps.shape[1])


@pytest.mark.parametrize("slope", [0, 4], ids=["white", "blue"])
def test_noise_keeps_epsilon(planck, slope):
    assert error(random_teb(LMAX) * (degrees(LMAX) / LMAX) ** slope, planck[1]) <= EPSILON


@pytest.mark.parametrize(("m", "strength"), [(0, 0.1), (LMAX, 100)])
def test_a_mode_on_top_of_a_usual_sky_keeps_epsilon(planck, m, strength):
    assert error(planck[0] + strength * mode(m), planck[1]) <= EPSILON


def test_a_weak_blue_b_under_a_strong_e_is_lensed_to_epsilon_of_their_sum(planck):
    teb, phi = planck
    b = random_teb(LMAX)[2] * (degrees(LMAX) / LMAX) ** 4
    assert error(np.array([teb[0], teb[1], 0.01 * b / rms(b)]), phi) <= EPSILON


def test_a_blue_potential_of_the_usual_rms_keeps_epsilon(planck):
    phi = mode(LMAX // 2)[0] + mode(0)[0]
    assert error(planck[0], 6e-4 / LMAX * phi) <= EPSILON


def test_a_mode_too_faint_to_measure_its_power_keeps_epsilon(planck):
    scale = 2.0**-700
    maps = spinlens.lens(scale * mode(0), planck[1], spinlens.Healpix(NSIDE), epsilon=EPSILON)
    assert relative_error(maps / scale, lens_exactly(mode(0), planck[1], *ANGLES)) <= EPSILON
