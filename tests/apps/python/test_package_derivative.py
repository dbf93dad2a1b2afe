"""The derivative of a Deflection, against finite differences."""

import numpy as np
import pytest
import spinlens
from package_support import degrees, random_potential, random_teb, relative_error

LMAX = 12
POLES = spinlens.Points([0, np.pi, 1e-3, 1.0, 2.5], [0.3, 1.0, 2.0, 4.0, 6.0])
GRIDS = {"healpix": spinlens.Healpix(5), "with poles": spinlens.Equiangular(9, 12), "points": POLES}
POTENTIALS = np.array([5 * random_potential(10, seed) for seed in (1, 2)])  # Of several degrees
CHANGE = np.array([random_potential(10, seed) for seed in (3, 4)])


def fields_of(spin):
    teb = random_teb(LMAX) * (degrees(LMAX) >= (spin or 0))
    return teb if spin is None else teb[0] if spin == 0 else teb[1:]


def deflection(potentials, grid, **options):
    return spinlens.Deflection(potentials[0], grid, curl_alm=potentials[1], **options)


def differences(alm, spin, grid, change=CHANGE):
    """Of the fourth order."""
    maps = [
        deflection(POTENTIALS + 1e-2 * k * change, grid, epsilon=1e-12).lens(alm, spin=spin)
        for k in (1, -1, 2, -2)
    ]
    return np.tensordot([8, -8, -1, 1], maps, 1) / 12e-2


@pytest.mark.parametrize("spin", [None, 0, 1, 2, 3, LMAX])
@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_both_products_agree_with_finite_differences(grid, spin):
    alm, lens = fields_of(spin), deflection(POTENTIALS, grid, epsilon=1e-12)
    expected = differences(alm, spin, grid)
    assert relative_error(lens.jvp(alm, *CHANGE, spin=spin), expected) < 1e-9
    maps = expected + np.random.default_rng(0).normal(size=expected.shape) * expected.std()
    twice = 2 - (np.arange(CHANGE.shape[1]) <= 10)
    found = np.vdot(twice * lens.vjp(alm, maps, spin=spin), CHANGE).real
    assert found == pytest.approx(np.vdot(maps, expected), rel=1e-9)


def test_a_missing_potential_or_field_is_zero():
    alm, grid = fields_of(2), GRIDS["healpix"]
    lens = deflection(POTENTIALS, grid, epsilon=1e-12)
    expected = differences([alm[0], None], 2, grid, CHANGE * [[0], [1]])
    assert relative_error(lens.jvp([alm[0], None], None, CHANGE[1], spin=2), expected) < 1e-9
    expected = differences(alm, 2, grid, CHANGE * [[1], [0]])
    assert relative_error(lens.jvp(alm, CHANGE[0], spin=2), expected) < 1e-9


def test_single_precision_keeps_its_epsilon():
    alm, grid = fields_of(None), GRIDS["healpix"]
    single, double = (deflection(POTENTIALS, grid, precision=p) for p in ("float32", "float64"))
    maps = double.jvp(alm, *CHANGE)
    assert relative_error(single.jvp(alm, *CHANGE), maps) < 1e-5
    assert single.vjp(alm, maps).dtype == np.complex64
    assert relative_error(single.vjp(alm, maps), double.vjp(alm, maps)) < 1e-5


def test_other_potentials_give_the_bits_of_a_new_deflection():
    alm, grid = fields_of(None), spinlens.Car(600, declination=(-60, -20))
    first = spinlens.Deflection(CHANGE[0], grid, epsilon=1e-9)
    before = first.lens(alm)
    other, new = first.with_potential(*POTENTIALS), deflection(POTENTIALS, grid, epsilon=1e-9)
    assert np.array_equal(other.lens(alm), new.lens(alm))
    assert np.array_equal(other.adjoint(before, LMAX), new.adjoint(before, LMAX))
    assert np.array_equal(other.jacobian(), new.jacobian())
    assert np.array_equal(first.lens(alm), before)


def test_arguments_that_do_not_fit_are_refused():
    lens, alm = deflection(POTENTIALS, GRIDS["healpix"]), fields_of(None)
    maps = lens.lens(alm)
    with pytest.raises(ValueError, match="alm makes 3 maps, but maps holds 1"):
        lens.vjp(alm, maps[0])
    with pytest.raises(ValueError, match="must be finite"):
        lens.vjp(alm, maps * np.nan)
    with pytest.raises(ValueError, match="phi coefficient at l = 1"):
        lens.jvp(alm, CHANGE[0] * np.nan)
    with pytest.raises(ValueError, match="without the transport"):
        lens.without_transport().jvp(alm, CHANGE[0])
