"""The quadratic estimators against pytempura's norms, and against the same sums on ducc0."""

import sys

import numpy as np
import pytest
import spinlens
from package_support import random_teb, relative_error
from plain_estimator import PAIRS, plain_estimate

LMIN, LMAX = 5, 150


@pytest.fixture(scope="module")
def spectra():
    """Lensed spectra, and those with noise."""
    cl = {key: row[:1500] for key, row in spinlens.read_spectra("planck2018").items()}
    cl = spinlens.lensed_spectra(cl, lmax=2 * LMAX)
    cl = {key: cl[key] for key in ("TT", "EE", "BB", "TE")}
    return cl, {key: row + (key != "TE") * 1e-5 for key, row in cl.items()}


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="pytempura has no wheel for this Python")
@pytest.mark.parametrize("name", PAIRS)
def test_the_norms_are_pytempuras(spectra, name):
    import pytempura

    cl, total = spectra
    norms = pytempura.get_norms(PAIRS[name], cl, cl, total, LMIN, LMAX, k_ellmax=2 * LMAX)
    # pytempura's last multipoles are not exact.
    theirs = 1 / sum(1 / np.asarray(norms[pair])[:, 2:-10] for pair in PAIRS[name])
    ours = spinlens.QuadraticEstimator(cl, total, LMIN, LMAX, estimator=name, lmax_phi=2 * LMAX)
    np.testing.assert_allclose(ours.norm[:, 2:-10], theirs, rtol=1e-6, equal_nan=False)


@pytest.mark.filterwarnings("ignore:teb.* times the power")
@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize(("lmax", "lmax_phi"), [(LMAX, LMAX), (41, 100), (64, 9), (5, 7)])
def test_the_estimates_are_those_of_the_formula_on_ducc(spectra, name, lmax, lmax_phi):
    cl, total = spectra
    teb = random_teb(lmax)
    estimator = spinlens.QuadraticEstimator(cl, total, 3, lmax, estimator=name, lmax_phi=lmax_phi)
    theirs = plain_estimate(name, teb, (cl, total), 3, estimator.norm)
    for ours, expected in zip(estimator(teb), theirs):
        assert relative_error(ours, expected) < 1e-7
