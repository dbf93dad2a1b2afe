"""spinlens.jax, by JAX's own checks of derivatives."""

import numpy as np
import pytest
import spinlens
from package_support import random_potential, random_teb, relative_error, run_python

GRID = spinlens.Healpix(3)
INPUTS = (random_teb(6), random_potential(5), random_potential(7, seed=2))
WEIGHTS = np.random.default_rng(3).normal(size=(3, *GRID.shape))


def lens(teb, phi, curl):
    return spinlens.jax.lens(teb, phi, GRID, curl_alm=curl, epsilon=1e-12, threads=1)


def loss(*inputs):
    return (WEIGHTS * lens(*inputs) ** 2).sum()


@pytest.fixture
def jax():
    module = pytest.importorskip("jax")
    with module.enable_x64():
        yield module


@pytest.mark.parametrize("compiled", [False, True])
def test_both_modes_pass_the_checks_of_jax(jax, compiled):
    from jax.test_util import check_grads

    function = jax.jit(lens) if compiled else lens
    check_grads(function, INPUTS, order=1, eps=1e-7, atol=1e-6, rtol=1e-6)
    expected = spinlens.lens(INPUTS[0], INPUTS[1], GRID, curl_alm=INPUTS[2], method="direct")
    assert relative_error(function(*INPUTS), expected) < 1e-11


def test_a_gradient_is_conjugated_as_jax_has_it(jax):
    teb, phi, curl = INPUTS
    gradient = jax.jit(jax.grad(loss, 1))(*INPUTS)
    for step, part in [(1e-7, gradient.real), (1e-7j, -gradient.imag)]:
        moved = step * (np.arange(phi.size) == 9)
        difference = (loss(teb, phi + moved, curl) - loss(teb, phi - moved, curl)) / 2e-7
        assert float(part[9]) == pytest.approx(float(difference), rel=1e-6)


def test_a_batch_gives_what_each_member_does(jax):
    teb, phi, curl = INPUTS
    both = np.array([phi, -2 * phi])
    expected = np.array([jax.grad(loss, 1)(teb, one, curl) for one in both])
    mapped = jax.vmap(jax.grad(loss, 1), (None, 0, None))(teb, both, curl)
    summed = jax.grad(lambda all: jax.vmap(loss, (None, 0, None))(teb, all, curl).sum())(both)
    assert relative_error(mapped, expected) < 1e-12 and relative_error(summed, expected) < 1e-12
    slopes = jax.jacfwd(lambda scales: loss(teb, scales @ both, curl))(np.array([1.0, 0.0]))
    assert np.asarray(slopes) == pytest.approx((both @ expected[0]).real, rel=1e-9)


def test_single_precision_and_a_spin_are_followed(jax):
    fields, phi = INPUTS[0][1:].astype(np.complex64), INPUTS[1]
    maps = spinlens.jax.lens(fields, phi, GRID, spin=1)
    assert maps.dtype == np.float32
    assert relative_error(maps, spinlens.Deflection(phi, GRID).lens(fields, spin=1)) < 1e-5
    with pytest.raises(ValueError, match=r"teb has the shape \(2, 28\), which is not that of T, "):
        jax.jit(lambda x: spinlens.jax.lens(x, phi, GRID))(fields)


def test_neither_framework_is_imported_with_the_package():
    run_python("import spinlens, sys; assert not {'jax', 'torch'} & set(sys.modules)")
