"""At a band limit where the pass is compressed, the operators keep epsilon and their adjoints."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, random_potential, random_teb, relative_error

LMAX = 1536
# Few pixels, so that the pass is most of the work.
GRID = spinlens.GaussLegendre(24, 50)
MAP = np.random.default_rng(2).normal(size=GRID.shape)


@pytest.fixture(scope="module")
def noise():
    return random_teb(LMAX)[0]


def inner(a, b):
    return 2 * np.vdot(a, b).real - np.vdot(a[: LMAX + 1], b[: LMAX + 1]).real


def test_a_transform_keeps_epsilon_and_its_adjoint(noise):
    transform = spinlens.Transform(LMAX, GRID, epsilon=1e-4)
    values = transform.alm2map(noise)
    assert relative_error(values, spinlens.alm2map(noise, GRID)) < 1e-4
    back = transform.adjoint_alm2map(MAP)
    assert inner(back, noise) == pytest.approx(np.vdot(MAP, values), rel=1e-11)


def test_an_equiangular_transform_ignores_epsilon(noise):
    grid = spinlens.Equiangular(24, 50)
    loose = spinlens.alm2map(noise, grid, epsilon=1e-4)
    assert np.array_equal(loose, spinlens.alm2map(noise, grid))


def test_a_deflection_keeps_its_adjoints(noise):
    deflection = spinlens.Deflection(random_potential(8), GRID, epsilon=1e-3)
    other = noise[::-1] * (degrees(LMAX) > 0)
    other[: LMAX + 1] = other[: LMAX + 1].real
    forward = inner(other, deflection.lens_alm(noise, LMAX))
    assert inner(deflection.adjoint_alm(other, LMAX), noise) == pytest.approx(forward, rel=1e-11)


def test_lensing_by_a_white_potential_keeps_epsilon(noise):
    phi = 1e-8 * noise  # Its deflections are about half a degree.
    expected = spinlens.lens(noise, phi, GRID, epsilon=1e-12)
    assert relative_error(spinlens.lens(noise, phi, GRID, epsilon=1e-6), expected) < 1e-6
