"""Single precision, and the pass on the rings of a cap or a band, keep every promise."""

import tracemalloc
from functools import cache

import ducc0
import healpy
import numpy as np
import pytest
import spinlens
from exact_lensing import lens_exactly

LMAX = 1600  # The sky is compressed, and the other grids take their own rings.
DEGREES, ORDERS = healpy.Alm.getlm(LMAX)
TWICE = 2 - (ORDERS == 0)
GRIDS = {
    "sky": spinlens.Healpix(2),
    "north": spinlens.Car(120, declination=(82, 90), variant="cc", right_ascension=(0, 12)),
    "south": spinlens.Car(120, declination=(-88, -72), right_ascension=(0, 8)),
    "band": spinlens.Car(60, declination=(-57, -53), right_ascension=(0, 8)),
}
ACCURACIES = [("float64", 1e-7), ("float32", 1e-5), ("float32", 2e-6)]
SPECTRA = ["white", "blue", "zonal", "low order", "sectoral"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@cache
def field(spectrum):
    if spectrum in ("white", "blue"):
        real, imaginary = np.random.default_rng(1).normal(size=(2, 3, DEGREES.size))
        slope = 2 * (spectrum == "blue")
        return (real + 1j * imaginary * (ORDERS > 0)) * (DEGREES / LMAX) ** slope * (DEGREES > 1)
    m = {"zonal": 0, "low order": 30, "sectoral": LMAX}[spectrum]
    return np.tile((DEGREES == LMAX) & (m == ORDERS), (3, 1)).astype(complex)


@cache
def phi():
    simulator = spinlens.Simulator({"lmax": LMAX, "lmax_buffer": 0})
    return simulator.realization(0, products=["phi_alm"])["phi_alm"]


def angles(grid):
    return [angle.ravel() for angle in GRIDS[grid].angles()]


@cache
def exact(spectrum, grid):
    return lens_exactly(field(spectrum), phi(), *angles(grid))


def error(maps, expected, teb):
    """The worse of T and P, over the field's rms on the full sky."""
    difference = maps.reshape(3, -1).astype(float) - expected
    return max(
        np.linalg.norm(difference[f])
        / np.sqrt(difference.shape[1] * np.sum(TWICE * abs(teb[f]) ** 2) / (4 * np.pi))
        for f in (slice(0, 1), slice(1, 3))
    )


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("spectrum", SPECTRA)
def test_epsilon_holds(spectrum, grid):
    teb = field(spectrum)
    where = np.column_stack(angles(grid)) % (2 * np.pi)
    unlensed = np.concatenate(
        [
            ducc0.sht.synthesis_general(alm=alm, spin=spin, lmax=LMAX, loc=where, epsilon=1e-11)
            for alm, spin in ((teb[:1], 0), (teb[1:], 2))
        ]
    )
    for precision, epsilon in ACCURACIES:
        options = {"epsilon": epsilon, "precision": precision}
        for maps, expected in (
            (spinlens.Transform(LMAX, GRIDS[grid], **options).alm2map(teb), unlensed),
            (spinlens.lens(teb, phi(), GRIDS[grid], **options), exact(spectrum, grid)),
            (spinlens.Deflection(phi(), GRIDS[grid], **options).lens(teb), exact(spectrum, grid)),
        ):
            assert maps.dtype == precision
            assert error(maps, expected, teb) <= epsilon


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(("precision", "rounding"), [("float64", 1e-13), ("float32", 1e-6)])
def test_adjoints_are_transposes_and_threads_change_no_bit(grid, precision, rounding):
    x = field("white")
    y = np.random.default_rng(2).normal(size=(3, *GRIDS[grid].shape)).astype(precision)
    results = []
    for threads in (1, 3):
        deflection = spinlens.Deflection(phi(), GRIDS[grid], precision=precision, threads=threads)
        # The later calls use the factors that the earlier ones kept.
        results += [(deflection.lens(x), deflection.adjoint(y, LMAX)) for _ in range(2)]
    maps, alm = results[0]
    assert all(np.array_equal(maps, a) and np.array_equal(alm, b) for a, b in results)
    defect = np.sum(maps.astype(float) * y) - np.sum(TWICE * (x.conj() * alm).real)
    assert abs(defect) < rounding * np.linalg.norm(maps) * np.linalg.norm(y)


@pytest.mark.parametrize("scale", [1e-33, 1e-20, 1e20, 1e33])
def test_values_near_the_ends_of_floats_keep_epsilon(scale):
    teb = field("white") * [[1], [scale], [scale]]
    expected = exact("white", "sky") * [[1], [scale], [scale]]
    deflection = spinlens.Deflection(phi(), GRIDS["sky"], precision="float32")
    assert error(deflection.lens(teb), expected, teb) <= 1e-5
    maps = spinlens.lens(teb, phi(), GRIDS["sky"], precision="float32")
    assert error(maps, expected, teb) <= 1e-5

    y = np.random.default_rng(3).normal(size=GRIDS["sky"].shape)
    plain = spinlens.Deflection(phi(), GRIDS["sky"]).adjoint(y, LMAX)
    scaled = deflection.adjoint(scale * y, LMAX).astype(complex) / scale
    assert np.linalg.norm(scaled - plain) <= 1e-5 * np.linalg.norm(plain)


@pytest.mark.parametrize("scale", [1e-42, 1e38, 1e200])
def test_values_that_floats_cannot_hold_are_refused(scale):
    with pytest.raises(ValueError, match="float32"):
        spinlens.lens(scale * field("white"), phi(), GRIDS["sky"], precision="float32")


def test_bad_options_are_refused():
    with pytest.raises(ValueError, match="2e-06"):
        spinlens.Transform(8, GRIDS["sky"], precision="float32", epsilon=1e-6)
    with pytest.raises(ValueError, match="float16"):
        spinlens.Transform(8, GRIDS["sky"], precision="float16")


def test_floats_are_read_without_a_copy():
    teb, potential = field("white").astype(np.complex64), phi().astype(np.complex64)
    tracemalloc.start()
    spinlens.lens(teb, potential, GRIDS["sky"], precision="float32")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < potential.nbytes


def test_coefficients_and_estimates_agree_with_double_precision():
    simulator = spinlens.Simulator({"lmax": 200, "lmax_buffer": 100})
    sky = simulator.realization(0, products=["unlensed_alm", "phi_alm", "lensed_alm"])
    cl = spinlens.lensed_spectra(spinlens.read_spectra("planck2018"), lmax=200)

    def results(precision):
        estimator = spinlens.QuadraticEstimator(cl, cl, 2, 200, precision=precision)
        lensed = spinlens.lens_alm(sky["unlensed_alm"], sky["phi_alm"], 200, precision=precision)
        return lensed, estimator(sky["lensed_alm"])

    for single, double in zip(results("float32"), results("float64"), strict=True):
        assert single.dtype == np.complex64
        assert np.linalg.norm(single - double) < 1e-4 * np.linalg.norm(double)


@pytest.mark.parametrize("precision", ["float64", "float32"])
@pytest.mark.parametrize("declination", [[-90, 90], [-90, -80], [-70, -40]])
def test_a_campaign_keeps_its_draws_and_no_product_changes_another(precision, declination):
    config = {"lmax": 400, "lmax_buffer": 0}
    config["grid"] = {"type": "car", "resolution_arcmin": 60, "declination": declination}
    quick = spinlens.Simulator(
        config | {"lensing": {"epsilon": 1e-5}, "output": {"precision": precision}}
    )
    products = ["lensed_map", "kappa_map", "unlensed_alm", "lensed_alm"]
    together = quick.realization(3, products=products)
    precise = spinlens.Simulator(config | {"lensing": {"epsilon": 1e-11}})
    for name, expected in precise.realization(3, products=products).items():
        assert np.array_equal(quick.realization(3, products=[name])[name], together[name]), name
        assert np.linalg.norm(together[name] - expected) < 1e-5 * np.linalg.norm(expected), name
