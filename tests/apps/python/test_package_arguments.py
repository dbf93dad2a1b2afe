"""What the package accepts, what it refuses, and what it copies."""

import re
import tracemalloc

import numpy as np
import pytest
import spinlens
from package_support import complex_noise, random_potential, random_teb, relative_error
from spinlens import (
    Car,
    Equiangular,
    Healpix,
    Points,
    Simulator,
    alm2map,
    analysis,
    lens,
    lens_alm,
    lensed_spectra,
    map2alm,
    read_spectra,
    synthesis,
)

TEB = random_teb(8)
PHI = random_potential(8)
GRID = Healpix(4)
ALMS = complex_noise((2, 25))
MAPS = complex_noise((3, 10, 17))
CONFIG = {"lmax": 8, "lmax_buffer": 0}


def spoiled(array, value=np.nan):
    copy = np.array(array)
    copy.flat[-2] = value
    return copy


def unaligned(array):
    return np.frombuffer(b"x" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        tuple,
        np.asfortranarray,
        lambda array: np.repeat(array, 2, axis=-1)[..., ::2],
        lambda array: array.astype(array.dtype.newbyteorder()),
        lambda array: array.astype("F" if np.iscomplexobj(array) else "f"),
        np.ma.masked_invalid,
        unaligned,
    ],
)
def test_any_form_of_an_array_gives_the_same_result(convert):
    for call, arrays in [
        (lambda teb, phi: lens(teb, phi, GRID), (TEB, PHI)),
        (lambda t, phi: lens_alm(t, phi, 5, curl_alm=phi), (TEB[0], PHI)),
        (lambda teb: alm2map(teb, GRID), (TEB,)),
        (lambda tqu: map2alm(tqu, 8), (MAPS.real,)),
        (lambda alms: synthesis(alms, np.array([0, 1]), GRID), (ALMS,)),
        (lambda maps: analysis(maps, (0, 1, 2), 8), (MAPS,)),
    ]:
        single = [array.astype("F" if np.iscomplexobj(array) else "f") for array in arrays]
        exact = [low.astype(array.dtype) for low, array in zip(single, arrays)]
        expected = call(*exact)
        assert all(map(np.array_equal, exact, single)), "an input was changed"
        assert np.array_equal(call(*map(convert, exact)), expected)


def test_contiguous_arrays_are_not_copied_in_or_out():
    teb, phi, grid = random_teb(200), random_potential(200), Equiangular(202, 401)
    alms = complex_noise((2, 201**2))
    tracemalloc.start()  # It sees what numpy allocates, and not what the C++ code does.
    try:
        tqu = lens(list(teb), phi, grid)
        results = [tqu, map2alm(tqu, 200), alm2map(teb, grid), lens_alm(teb, phi, 200)]
        results.append(analysis(synthesis(alms, [0, 2], grid), [0, 2], 200))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < phi.nbytes / 4
    assert all(array.flags.writeable and array.flags.c_contiguous for array in results)


def test_band_limits_may_differ_and_none_is_zero():
    healpy = pytest.importorskip("healpy")
    short = random_potential(5)
    padded = healpy.resize_alm(short, 5, 5, 8, 8)
    expected = lens([TEB[0], TEB[1], 0 * PHI], padded, GRID, epsilon=1e-11)
    assert (
        relative_error(lens([TEB[0], TEB[1], None], short, GRID, epsilon=1e-11), expected) < 1e-10
    )
    assert relative_error(lens(TEB, None, GRID), alm2map(TEB, GRID)) < 1e-7


def test_one_field_gives_one_result():
    assert lens(TEB[0], PHI, GRID).shape == (192,)
    assert lens(TEB[:1], PHI, GRID).shape == (1, 192)
    assert lens_alm(TEB[0], PHI, 3).shape == (10,)
    assert synthesis(ALMS[0], 2, GRID).shape == (192,)
    assert analysis(MAPS[0], -1, 4).shape == (25,)


BAD_VALUES = [
    (lambda: lens(TEB[:, :-1], PHI, GRID), "teb[0]: 44 coefficients fit no band limit"),
    (lambda: lens(TEB, PHI[:-1], GRID), "phi_alm: 44 coefficients fit no band limit"),
    (lambda: lens([], PHI, GRID), "0 coefficients"),
    (lambda: lens(TEB[:2], PHI, GRID), "teb has 2 rows"),
    (lambda: lens(TEB.T, PHI, GRID), "teb has 45 rows"),
    (lambda: lens(TEB[None], PHI, GRID), "(1, 3, 45)"),
    (lambda: lens(TEB, TEB, GRID), "phi_alm has the shape (3, 45)"),
    (lambda: lens(spoiled(TEB), PHI, GRID), "l = 8, m = 7 is nan"),
    (lambda: lens(TEB, spoiled(PHI, np.inf), GRID), "phi coefficient at l = 8, m = 7 is inf"),
    (lambda: lens_alm(TEB, PHI, 4, curl_alm=spoiled(PHI)), "curl coefficient"),
    (lambda: lens(np.ma.masked_invalid(spoiled(TEB)), PHI, GRID), "masked"),
    (lambda: lens(TEB, PHI, GRID, epsilon=1e-13), "epsilon"),
    (lambda: lens(TEB, PHI, GRID, epsilon=0.01), "epsilon"),
    (lambda: lens_alm(TEB, PHI, 4, epsilon=np.nan), "epsilon"),
    (lambda: lens(TEB, PHI, GRID, method="taylor"), "'interpolation'"),
    (lambda: lens(TEB, PHI, GRID, threads=-1), "threads is -1"),
    (lambda: lens_alm(TEB, PHI, -1), "lmax is -1"),
    (lambda: lens_alm(TEB, PHI, 10**30), "32768"),
    (lambda: alm2map(spoiled(TEB), GRID), "finite"),
    (lambda: alm2map(TEB, GRID, epsilon=1), "epsilon"),
    (lambda: map2alm(spoiled(MAPS.real), 8), "finite"),
    (lambda: map2alm(MAPS.real, 9), "11"),
    (lambda: map2alm(MAPS.real[:2], 8), "(2, 10, 17)"),
    (lambda: map2alm(np.ones((3, 192)), 8), "grid=spinlens.Healpix"),
    (lambda: map2alm(np.ones(191), 8, grid=GRID), "(191,)"),
    (lambda: synthesis(ALMS[:, :-1], [0, 1], GRID), "24 coefficients"),
    (lambda: synthesis(ALMS, [0], GRID), "1 spins for the 2 fields"),
    (lambda: synthesis(ALMS, [0, -5], GRID), "-5"),
    (lambda: synthesis(spoiled(ALMS), [0, 1], GRID), "finite"),
    (lambda: synthesis([[1], [1, 2, 3, 4]], [0, 1], GRID), "alms is not an array"),
    (lambda: synthesis(ALMS, [0, 1], GRID, recursion="fast"), "risbo"),
    (lambda: analysis(spoiled(MAPS), 0, 8), "finite"),
    (lambda: analysis(MAPS[0, 0], 0, 8), "(17,)"),
    (lambda: Healpix(0), "nside"),
    (lambda: Healpix(32768), "16384"),
    (lambda: Healpix(4, ordering="nest"), "'nested'"),
    (lambda: Equiangular(1, 4), "ntheta"),
    (lambda: Car(7), "180"),
    (lambda: Car(60, declination=(10, -10)), "declination"),
    (lambda: Car(60, declination=(1, 2, 3)), "declination"),
    (lambda: Points([0, 3.2], [0, 0]), "theta[1] is 3.2"),
    (lambda: Points([-1e-9], [0]), "[0, pi]"),
    (lambda: Points([1], [np.nan]), "phi[0]"),
    (lambda: Points([1, 2], [1]), "(2,)"),
    (lambda: read_spectra("no such file.dat"), "no such file.dat"),
    (lambda: read_spectra("caf\udce9.dat"), "caf\\xe9.dat"),
    (lambda: read_spectra("planck2018", format="cmbfast"), "cmbfast"),
    (lambda: lensed_spectra({"TT": [0, 0, 1]}), "'PP'"),
    (lambda: lensed_spectra({"TT": [0, 0, 1], "PP": [0, 0]}), "one length"),
    (lambda: lensed_spectra({"TT": [0, 0, np.nan], "PP": [0, 0, 0]}), "l = 2"),
    (lambda: lensed_spectra({"TT": [0], "PP": [0], "ET": [0]}), "'ET'"),
    (lambda: Simulator({}), "lmax"),
    (lambda: Simulator({"lmax": 8, "grid": {"nsides": 4}}), "grid.nside'"),
    (lambda: Simulator({"lmax": 8, "lensing": {"epsilon": np.nan}}), "epsilon"),
    (lambda: Simulator("no such file.yaml"), "no such file.yaml"),
    (lambda: Simulator(""), "not a path"),
    (lambda: Simulator(CONFIG, variant="high"), "high"),
    (lambda: Simulator(CONFIG).realization(-1), "index is -1"),
    (lambda: Simulator(CONFIG).realization(0, products=["map"]), "lensed_map"),
]

BAD_TYPES = [
    (lambda: lens("TEB", PHI, GRID), "teb must hold complex numbers"),
    (lambda: lens(None, PHI, GRID), "teb must hold complex numbers"),
    (lambda: lens(TEB, {"phi": PHI}, GRID), "phi_alm must hold complex numbers"),
    (lambda: lens(TEB, PHI, 4), "grid is of type int"),
    (lambda: lens(TEB, PHI, GRID, PHI), "positional"),
    (lambda: lens(TEB, PHI, GRID, epsilon="1e-7"), "epsilon"),
    (lambda: lens_alm(TEB, PHI, 4.5), "lmax"),
    (lambda: map2alm(MAPS, 8), "tqu must hold real numbers"),
    (lambda: synthesis(ALMS, [0, 0.5], GRID), "spin"),
    (lambda: Healpix(4.0), "nside"),
    (lambda: Car.from_geometry((3, 4), None), "wcs"),
    (lambda: lensed_spectra(np.ones((7, 9))), "dict"),
    (lambda: Simulator(8), "config"),
    (lambda: Simulator({"lmax": spinlens.GaussLegendre(4, 4)}), "lmax cannot be a Gauss"),
    (lambda: Simulator(CONFIG).realization(0.5), "index"),
]


@pytest.mark.parametrize(
    ("error", "call", "cause"),
    [(ValueError, *case) for case in BAD_VALUES] + [(TypeError, *case) for case in BAD_TYPES],
)
def test_a_bad_argument_is_refused_with_its_cause(error, call, cause):
    with pytest.raises(error, match=re.escape(cause)):
        call()


def test_public_names_are_documented():
    assert all(getattr(spinlens, name).__doc__ for name in spinlens.__all__)
