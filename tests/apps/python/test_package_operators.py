"""The shapes, errors and memory of Transform and Deflection, and what alm_epsilon promises."""

import pickle

import numpy as np
import pytest
import spinlens
from package_support import degrees, random_potential, random_teb, relative_error, run_python

GRID = spinlens.GaussLegendre(20, 40)


def test_a_field_has_the_rows_of_its_spin():
    teb = random_teb(8)
    deflection = spinlens.Deflection(random_potential(8), GRID)
    tqu = deflection.lens(teb)
    assert np.array_equal(deflection.lens(teb[0]), tqu[0])
    assert np.array_equal(deflection.lens(teb[0], spin=0), tqu[0])
    assert np.array_equal(deflection.lens(teb[:1], spin=0), tqu[:1])
    assert np.array_equal(deflection.lens(teb[1:], spin=2), tqu[1:])
    parts = deflection.lens((teb[1], None), spin=2) + deflection.lens((None, teb[2]), spin=2)
    assert relative_error(parts, tqu[1:]) < 1e-14
    back = deflection.adjoint(tqu, 5)
    assert np.array_equal(deflection.adjoint(tqu[0], 5), back[0])
    assert np.array_equal(deflection.adjoint(tqu[1:], 5, spin=2), back[1:])
    assert [m.shape for m in (*deflection.sources(), deflection.jacobian())] == [GRID.shape] * 4


def test_without_potentials_a_deflection_is_a_transform():
    teb, deflection = random_teb(8), spinlens.Deflection(None, GRID)
    assert relative_error(deflection.lens(teb), spinlens.alm2map(teb, GRID)) < 1e-7
    assert relative_error(deflection.delens_alm(teb, 8), teb) < 1e-7
    assert np.all(deflection.jacobian() == 1)


def test_a_deflection_keeps_its_own_copy_of_the_potential():
    phi = random_potential(8)
    expected = spinlens.Deflection(phi, GRID).jacobian()
    deflection = spinlens.Deflection(phi, GRID)
    phi[:] = 0
    assert np.array_equal(deflection.jacobian(), expected)


def test_new_grids_and_transforms_can_be_pickled():
    rings = spinlens.Rings([2, 1], [5, 3], phi0=0.3, weights=[1, 2])
    plate = spinlens.PlateCarree(3, 4, first=(1, 2), steps=(3, 4))
    for grid in (GRID, rings, plate, spinlens.Car(600, right_ascension=(-40, 40))):
        copy = pickle.loads(pickle.dumps(spinlens.Transform(4, grid)))
        assert np.array_equal(copy.alm2map(random_teb(4)), spinlens.alm2map(random_teb(4), grid))
        assert np.array_equal(copy.grid.weights(), grid.weights())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.lens(random_teb(4), spin=2), "alm has 3 rows, but a field of spin 2 has two"),
        (lambda d: d.lens(random_teb(4)[0], spin=1), "alm has 1 row, but a field of spin 1"),
        (lambda d: d.lens(random_teb(4)[1:]), "alm has 2 rows, but must hold T, E and B"),
        (lambda d: d.lens(random_teb(4)[1:], spin=-2), "spin is -2"),
        (lambda d: d.lens(random_teb(4)[1:], spin=5), "spin 5 does not fit the band limit 4"),
        (lambda d: d.lens([None, None], spin=2), "no field has any coefficients"),
        (lambda d: d.adjoint(np.ones((2, 20, 40)), 4), r"must be \(3, 20, 40\) or \(20, 40\)"),
        (lambda d: d.adjoint(np.ones((40, 20)), 4, spin=0), r"has the shape \(40, 20\)"),
        (lambda d: d.delens(np.ones((20, 40)), 20), "which allows lmax 19"),
        (lambda d: spinlens.Points([1], [1]).weights(), "points has none"),
        (lambda d: spinlens.Rings([1, 2], [3, 4, 5]), "nphi has 3 values"),
        (lambda d: spinlens.lens_alm(random_teb(4), None, 4, alm_epsilon=1), "alm_epsilon is 1"),
    ],
)
def test_bad_shapes_spins_and_grids_are_refused_with_their_numbers(call, message):
    with pytest.raises(ValueError, match=message):
        call(spinlens.Deflection(None, GRID))


WITH_STATUS = """
        import spinlens
        from package_support import random_potential, random_teb

        def status(key):
            lines = open("/proc/self/status").read().splitlines()
            return next(1024 * int(line.split()[1]) for line in lines if line.startswith(key))
"""


def test_repeated_calls_take_no_more_memory_than_the_plan_says():
    code = """
        eb, phi = random_teb(1000)[1:], random_potential(1000) / 20
        open("/proc/self/clear_refs", "w").write("5")
        start = status("VmRSS")
        deflection = spinlens.Deflection(phi, spinlens.GaussLegendre(1200, 2400), threads=2)
        for repeat in range(2):
            kept = status("VmRSS")
            open("/proc/self/clear_refs", "w").write("5")
            deflection.lens_alm(eb, 1000, spin=2)
            deflection.adjoint_alm(eb, 1000, spin=2)
        peak = status("VmHWM") - eb.nbytes
        print(peak - start, peak - kept, deflection.memory(1000, spin=2))
    """
    peak, scratch, estimate = map(int, run_python(WITH_STATUS + code).stdout.split())
    assert peak == pytest.approx(estimate, rel=0.15)
    assert scratch < 0.1 * peak


def test_a_deflection_keeps_its_factors_only_once_it_is_called_again():
    code = """
        t, deflection = random_teb(2000)[0], spinlens.Deflection(None, spinlens.Healpix(4))
        for repeat in range(3):
            print(hash(deflection.lens(t).tobytes()), status("VmRSS"))
    """
    figures = np.array(run_python(WITH_STATUS + code).stdout.split(), int)
    assert len(set(figures[0::2])) == 1
    second, third = np.diff(figures[1::2])
    assert second > 40e6
    assert third < 10e6


def planck_sky(band_limit, amplitude):
    config = {"lmax": band_limit, "lmax_buffer": 0, "spectra": {"lensing_amplitude": amplitude}}
    return spinlens.Simulator(config).realization(0, products=["unlensed_alm", "phi_alm"]).values()


def white_sky(band_limit, rms_deflection):
    l = degrees(band_limit)
    d = random_teb(band_limit, 1)[0] / (band_limit + 1) * np.sqrt(2 * np.pi) * rms_deflection
    return random_teb(band_limit), d / np.sqrt(np.maximum(l * (l + 1), 1))


def aliasing(alm, converged, teb):
    """Relative to the rms of T and of E + iB, whichever is worse."""
    norm = np.linalg.norm
    return np.max([norm((alm - converged)[p]) / norm(teb[p]) for p in (slice(1), slice(1, 3))])


@pytest.mark.filterwarnings("ignore:phi_alm|spectra.lensing_amplitude")
@pytest.mark.parametrize(
    ("sky", "rings"),
    [((planck_sky, 200, 1), 700), ((planck_sky, 200, 100), 1000), ((white_sky, 100, 0.02), 1000)],
)
def test_the_aliasing_of_lensed_coefficients_is_within_alm_epsilon(sky, rings):
    teb, phi = sky[0](*sky[1:])
    lmax, grid = sky[1] * 3 // 4, spinlens.Equiangular(2 * rings + 1, 2 * rings)
    converged = spinlens.map2alm(spinlens.lens(teb, phi, grid, epsilon=1e-12), lmax)
    for alm_epsilon in (1e-2, 1e-3, 1e-5, 1e-7, 1e-9):
        alm = spinlens.lens_alm(teb, phi, lmax, epsilon=1e-11, alm_epsilon=alm_epsilon)
        assert aliasing(alm, converged, teb) < alm_epsilon


def test_the_aliasing_of_delensed_coefficients_is_within_alm_epsilon():
    teb, phi = planck_sky(200, 4)
    grid = spinlens.GaussLegendre(800, 1600)
    converged = spinlens.Deflection(phi, grid, epsilon=1e-12).delens_alm(teb, 150)
    for alm_epsilon in (1e-3, 1e-6, 1e-9):
        alm = spinlens.delens_alm(teb, phi, 150, epsilon=1e-11, alm_epsilon=alm_epsilon)
        assert aliasing(alm, converged, teb) < alm_epsilon


@pytest.mark.parametrize("band_limit", [64, 400, 1000])
def test_a_planck_sky_takes_the_least_grid_at_the_default(band_limit):
    teb, phi = planck_sky(band_limit, 1)
    loosest = spinlens.lens_alm(teb, phi, band_limit, alm_epsilon=1e-2)
    assert np.array_equal(spinlens.lens_alm(teb, phi, band_limit), loosest)
