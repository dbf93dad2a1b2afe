"""alm_epsilon holds for lenses that are not Gaussian, against ducc0's sums on a fine grid."""

import ducc0
import healpy as hp
import numpy as np
import pytest
import spinlens
from clusters import nfw_convergence, potential_of, scattered, spikes
from exact_lensing import lens_exactly
from package_support import degrees, random_teb

pytestmark = pytest.mark.filterwarnings("ignore:.*(phi_alm|cmb_alm|lmax_buffer)")

L, LMAX, RINGS = 48, 36, 230
NORTH, SOUTH, EQUATOR, ELSEWHERE = (0, 0), (np.pi, 0), (np.pi / 2, 0), (1.3, 1.7)


def rms(alm):
    lmax = hp.Alm.getlmax(alm.shape[-1])
    squares = 2 * np.linalg.norm(alm) ** 2 - np.linalg.norm(alm[..., : lmax + 1]) ** 2
    return np.sqrt(squares / (4 * np.pi))


def cluster(places, kappa_s):
    """Magnified in angle, so that the band limit just resolves it."""
    return nfw_convergence(L, places, 4 / L, kappa_s)


def mode(l, m, size):
    alm = np.zeros(hp.Alm.getsize(L), complex)
    alm[hp.Alm.getidx(L, l, m)] = 1
    return size * alm / rms(alm)


def cmb_of(alm):
    return np.array([alm, alm * (degrees(L) >= 2), 0 * alm])


WHITE = random_teb(L)
MATTER = random_teb(L, 1)[0] / np.sqrt(1 + degrees(L))
MATTER *= 0.04 / rms(MATTER)

# The CMB and the convergence.
SKIES = {
    "a weak cluster": (WHITE, cluster(ELSEWHERE, 0.05)),
    "a strong cluster": (WHITE, cluster(ELSEWHERE, 1.5)),
    "a cluster at the north pole": (WHITE, cluster(NORTH, 0.3)),
    "a cluster at the south pole": (WHITE, cluster(SOUTH, 0.3)),
    "a cluster on the equator": (WHITE, cluster(EQUATOR, 0.3)),
    "many clusters": (WHITE, cluster(scattered(20), 0.2)),
    "a cluster among other matter": (WHITE, MATTER + cluster(ELSEWHERE, 0.7)),
    "a zonal mode": (WHITE, mode(L, 0, 0.05)),
    "a sectoral mode": (WHITE, mode(L, L, 0.05)),
    "a low zonal mode": (WHITE, mode(6, 0, 0.2)),
    "a low sectoral mode": (WHITE, mode(6, 6, 0.2)),
    "a mode lensed by itself": (cmb_of(mode(L, L, 1)), mode(L, L, 0.05)),
    "a zonal CMB": (cmb_of(mode(L, 0, 1)), MATTER),
    "a spot behind a cluster": (cmb_of(spikes(L, ELSEWHERE)), cluster(ELSEWHERE, 0.3)),
}


def exact_coefficients(teb, phi):
    grid = np.meshgrid(ducc0.misc.GL_thetas(RINGS), np.arange(2 * RINGS) * np.pi / RINGS)
    tqu = lens_exactly(teb, phi, *(angle.T.ravel() for angle in grid)).reshape(3, RINGS, -1)
    return np.concatenate(
        [
            ducc0.sht.analysis_2d(map=maps, spin=spin, lmax=LMAX, geometry="GL")
            for maps, spin in ((tqu[:1], 0), (tqu[1:], 2))
        ]
    )


@pytest.mark.parametrize("name", SKIES)
def test_the_aliasing_is_within_alm_epsilon(name):
    teb, phi = SKIES[name][0], potential_of(SKIES[name][1])
    exact = exact_coefficients(teb, phi)
    config = {"lmax": LMAX, "lmax_buffer": L - LMAX, "input": {"cmb_alm": teb, "phi_alm": phi}}
    for alm_epsilon in 10.0 ** -np.arange(2, 10):
        accuracy = {"alm_epsilon": alm_epsilon, "epsilon": 1e-11}
        simulator = spinlens.Simulator(config | {"lensing": accuracy})
        product = simulator.realization(0, products="lensed_alm")["lensed_alm"]
        for alm in (product, spinlens.lens_alm(teb, phi, LMAX, **accuracy)):
            for rows in (slice(1), slice(1, 3)):
                assert rms((alm - exact)[rows]) < alm_epsilon * rms(teb[rows])
