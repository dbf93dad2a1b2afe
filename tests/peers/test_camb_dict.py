"""CAMB's dict of spectra gets an error whose advice gives the right spectra."""

import re

import camb
import numpy as np
import pytest
import spinlens
from package_support import relative_error
from spinlens.compat import lenspyx

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LMAX = 200
PLANCK = {key: row[: LMAX + 1] for key, row in spinlens.read_spectra("planck2018").items()}
TOTAL = {key: PLANCK[key] + 1e-5 for key in ("TT", "EE", "BB")}
SMALL = {"lmax": 32, "lmax_buffer": 0, "lensing.method": "none"}


@pytest.fixture(scope="module")
def results():
    cosmology = {"H0": 67.32, "ombh2": 0.022383, "omch2": 0.12011, "tau": 0.0543, "ns": 0.96605}
    tensors = {"r": 0.1, "WantTensors": True, "max_l_tensor": 300, "max_eta_k_tensor": 600}
    return camb.get_results(camb.set_params(As=2.1e-9, lmax=300, **cosmology, **tensors))


def follow_advice(call, results, given=lambda powers: powers):
    """Runs the two pieces of code that the error quotes, and passes on what they give."""
    with pytest.raises((ValueError, TypeError), match="CAMB") as caught:
        call(given(results.get_cmb_power_spectra()))
    statement, expression = re.findall("`(.*?)`", str(caught.value))
    names = {"results": results}
    exec(statement, names)
    return eval(expression, names)


def simulator(key):
    return lambda cl: spinlens.Simulator(SMALL | {key: cl})


@pytest.mark.parametrize(
    "call",
    [
        spinlens.lensed_spectra,
        simulator("spectra.unlensed"),
        lambda cl: lenspyx.synfast(cl, 16, geometry=("healpix", {"nside": 2})),
    ],
)
def test_the_advice_gives_the_unlensed_spectra_raw_and_in_microkelvin(call, results):
    cl = follow_advice(call, results)
    call(cl)
    assert list(cl) == list(PLANCK) and not cl["BB"].any()
    for key in ("TT", "EE", "TE", "PP", "TP", "EP"):
        assert relative_error(cl[key][: LMAX + 1], PLANCK[key]) < 0.02


@pytest.mark.parametrize("call", [simulator("spectra"), spinlens.read_spectra])
def test_the_dict_in_a_place_that_takes_no_spectra(call, results):
    assert list(follow_advice(call, results)) == list(PLANCK)


def test_one_of_cambs_arrays_gets_the_same_advice(results):
    cl = follow_advice(spinlens.lensed_spectra, results, lambda powers: powers["unlensed_scalar"])
    assert list(cl) == list(PLANCK)


@pytest.mark.parametrize(
    ("call", "getter"),
    [
        (simulator("spectra.tensor"), "get_tensor_cls"),
        (lambda cl: spinlens.QuadraticEstimator(cl, TOTAL, 2, LMAX), "get_lensed_scalar_cls"),
        (lambda cl: spinlens.QuadraticEstimator(PLANCK, cl, 2, LMAX), "get_total_cls"),
    ],
)
def test_each_argument_is_told_its_own_entry(call, getter, results):
    cl, l = follow_advice(call, results), np.arange(2, LMAX + 1)
    call(cl)
    scaled = getattr(results, getter)(LMAX)[l].T
    for key, column in zip(("TT", "EE", "BB", "TE"), scaled, strict=True):
        assert cl[key][l] == pytest.approx(column * 2.7255e6**2 * 2 * np.pi / (l * (l + 1)))
