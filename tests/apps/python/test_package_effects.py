"""Birefringence against its closed form, and the refusal of bad boosts, keys and rotations."""

import numpy as np
import pytest
import spinlens
from package_support import random_teb, relative_error

pytestmark = pytest.mark.filterwarnings("ignore:.*(deflect|lmax_buffer|coarser|very large)")


def test_a_uniform_rotation_gives_the_known_eb_and_tb():
    def spectra(angle):
        keys = {"lmax": 64, "lmax_buffer": 16, "birefringence_degrees": angle}
        return spinlens.Simulator(keys).realization(0, products=["lensed_cl"])["lensed_cl"][:, 2:]

    (tt, ee, bb, te, eb, tb), turned = spectra(0), spectra(0.35)
    c, s = np.cos(np.radians(0.7)), np.sin(np.radians(0.7))
    np.testing.assert_array_equal(turned[0], tt)
    assert relative_error(turned[4], (ee - bb) * s * c + eb * (c * c - s * s)) < 1e-9
    assert relative_error(turned[5], te * s + tb * c) < 1e-9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((370.0, "galactic"), "beta is 370"),
        ((np.nan, "galactic"), "beta is nan"),
        ((0.01, (48.2, 263.9)), "latitude in degrees is 263.9"),
        ((0.01, (0, 0, 1)), "a longitude and a latitude"),
        ((0.01, "icrs"), "'equatorial', 'galactic', 'ecliptic'"),
        ((0.01, "galactic", 150e9), "frequency_ghz is 150000000000"),
    ],
)
def test_a_bad_boost_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        spinlens.Boost(*arguments)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"boost.beta": 0.01}, "boost.beta: needs boost.direction"),
        ({"boost.direction": [48.2, 263.9]}, "boost.direction: must be a longitude"),
        ({"boost.direction": "north"}, "equatorial, galactic or ecliptic"),
        ({"spectra.rotation": np.ones(9)}, "spectra.rotation.*ends at l = 8"),
        ({"spectra.screening": -np.ones(99)}, "spectra.screening.*negative power"),
        (
            {"birefringence_degrees": 1, "output.products": ["lensed_gradient_map"]},
            "birefringence_degrees: lensed_gradient_map is not defined",
        ),
    ],
)
def test_a_bad_key_is_refused_before_any_work(keys, message):
    with pytest.raises(ValueError, match=message):
        spinlens.Simulator({"lmax": 16, "lmax_buffer": 0} | keys)


@pytest.mark.parametrize(
    ("alm", "frame", "options", "cause"),
    [
        (random_teb(4), "G", {}, "source"),
        (random_teb(4), "galactic", {"epsilon": 0.1}, "epsilon"),
        ([random_teb(4)[0], random_teb(5)[0], None], "galactic", {}, "one band limit"),
        (np.full(6, np.nan), "galactic", {}, "nan"),
    ],
)
def test_bad_rotations_are_refused(alm, frame, options, cause):
    with pytest.raises(ValueError, match=f"(?i){cause}"):
        spinlens.rotate_alm(alm, frame, "ecliptic", **options)
