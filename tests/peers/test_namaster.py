"""Pseudo-spectra and their expectation agree with NaMaster. `.ci/run namaster` installs that."""

import healpy as hp
import numpy as np
import pytest
import spinlens
from package_support import random_teb, relative_error

nmt = pytest.importorskip("pymaster")
NSIDE, LMAX = 64, 191
GRID = spinlens.Healpix(NSIDE)
# For each pair of spins, NaMaster's order of the spectra.
ORDERS = {(0, 0): ["TT"], (0, 1): ["TE", "TB"], (1, 1): ["EE", "EB", "BE", "BB"]}


@pytest.fixture(scope="module")
def weight():
    theta, phi = GRID.angles()
    return nmt.mask_apodization(1.0 * ((abs(theta - 2) < 0.6) & (phi < 4)), 8, "C2")


def fields(weight, maps):
    return [nmt.NmtField(weight, maps[:1]), nmt.NmtField(weight, maps[1:])]


def assert_agrees(found, spins, expected):
    for name, row in zip(ORDERS[spins], expected):
        if name != "BE":
            assert relative_error(found[name], row) < 1e-11, name


@pytest.mark.parametrize("spins", ORDERS)
def test_pseudo_cl(weight, spins):
    first, second = (hp.alm2map(random_teb(LMAX, seed), NSIDE) for seed in range(2))
    expected = nmt.compute_coupled_cell(
        fields(weight, first)[spins[0]], fields(weight, second)[spins[1]]
    )
    assert_agrees(spinlens.pseudo_cl(first, GRID, weight, LMAX, second), spins, expected)


@pytest.mark.parametrize("spins", ORDERS)
def test_expected_pseudo_cl(weight, spins):
    planck = spinlens.read_spectra("planck2018")
    cl = {name: planck[name][: LMAX + 1] for name in ("TT", "EE", "TE")}
    cl |= {"BB": cl["EE"] / 50, "EB": cl["EE"] / 20, "TB": cl["TE"] / 10}
    own = fields(weight, np.zeros((3, weight.size)))
    bins = nmt.NmtBin.from_nside_linear(NSIDE, 16)
    workspace = nmt.NmtWorkspace.from_fields(own[spins[0]], own[spins[1]], bins)
    expected = workspace.couple_cell(np.array([cl.get(name, cl["EB"]) for name in ORDERS[spins]]))
    assert_agrees(spinlens.expected_pseudo_cl(cl, GRID, weight, LMAX), spins, expected)
