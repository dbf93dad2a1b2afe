"""Pseudo-spectra agree with healpy, and their expectation with the sum over every mode."""

import healpy as hp
import numpy as np
import pytest
import spinlens
from package_support import degrees, random_teb, relative_error

NAMES = ["TT", "EE", "BB", "TE", "EB", "TB"]


def smooth_weight(grid):
    theta, phi = grid.angles()
    return np.maximum(np.sin(theta) * np.cos(phi - 1) + 0.3 * np.cos(theta), 0) ** 3


def test_the_spectra_are_healpys_of_the_weighted_maps():
    grid = spinlens.Healpix(16)
    weight = smooth_weight(grid)
    first, second = (hp.alm2map(random_teb(30, seed), 16) for seed in range(2))
    expected = hp.anafast(weight * first, weight * second, lmax=40)
    first[:, weight == 0], second[:, weight == 0] = np.nan, hp.UNSEEN
    found = spinlens.pseudo_cl(first, grid, weight, 40, second)
    assert list(found) == NAMES
    assert all(relative_error(*pair) < 1e-8 for pair in zip(found.values(), expected))

    auto = spinlens.pseudo_cl(first, grid, weight, 40)
    for maps, names in [(first[0], ["TT"]), (first[1:], ["EE", "BB", "EB"])]:
        part = spinlens.pseudo_cl(maps, grid, weight, 40)
        assert list(part) == names
        assert all(relative_error(part[name], auto[name]) < 1e-9 for name in names)


@pytest.mark.parametrize(
    ("grid", "tolerance"),
    [
        (spinlens.GaussLegendre(24, 48), 1e-7),
        (spinlens.Healpix(8, ordering="nested"), 1e-4),
        (spinlens.Car(360, declination=(-66, 78), right_ascension=(-40, 160)), 1e-4),
    ],
)
def test_the_expectation_is_the_sum_over_the_modes_of_the_sky(grid, tolerance):
    # Each field is a mix of three independent ones, which gives the sky all six spectra.
    lmax, mix = 4, np.array([[3, 0, 0], [1, 2, 0], [-0.5, 0.7, 1]])
    amplitude = (np.arange(lmax + 1) >= 2) / (1.0 + np.arange(lmax + 1))
    weight = smooth_weight(grid)
    total = 0
    for position, l in enumerate(degrees(lmax)):
        for phase in [1] if position <= lmax else np.sqrt(0.5) * np.array([1, 1j]):
            for column in mix.T:
                teb = np.zeros((3, degrees(lmax).size), complex)
                teb[:, position] = amplitude[l] * phase * column
                cl = spinlens.pseudo_cl(spinlens.alm2map(teb, grid), grid, weight, 9)
                total += np.array(list(cl.values()))
    covariance = mix @ mix.T
    cl = {n: covariance["TEB".index(n[0]), "TEB".index(n[1])] * amplitude**2 for n in NAMES}
    expected = spinlens.expected_pseudo_cl(cl, grid, weight, 9)
    for name, row in zip(NAMES, total):
        assert relative_error(expected[name], row) < tolerance, name


def test_a_weight_of_one_changes_nothing():
    grid, cl = spinlens.Car(180), spinlens.read_spectra("planck2018")
    expected = spinlens.expected_pseudo_cl(cl, grid, np.ones(grid.shape, bool), 59)
    for name in ("TT", "EE", "TE"):
        np.testing.assert_allclose(expected[name][2:], cl[name][2:60], rtol=1e-6)


def test_bad_arguments_are_named():
    grid, ones = spinlens.Healpix(4), np.ones(192)
    for maps, weight, lmax, words in [
        (ones, ones[:48], 8, "weight has the shape"),
        (np.ones((4, 192)), ones, 8, "maps has the shape"),
        (ones, ones * np.nan, 8, "the weight"),
        (ones * hp.UNSEEN, ones / 2, 8, "map 0"),
        (ones, ones, 12, "nside 4 allows lmax 11"),
    ]:
        with pytest.raises(ValueError, match=words):
            spinlens.pseudo_cl(maps, grid, weight, lmax)
