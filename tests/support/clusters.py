"""Lenses that are concentrated in a few places."""

import ducc0
import numpy as np
from package_support import degrees
from scipy.special import sici

CONCENTRATION = 4


def spikes(lmax, places):
    """The coefficients of a delta function at each (theta, phi)."""
    places = np.reshape(places, (-1, 2)).astype(float)
    return ducc0.sht.adjoint_synthesis_general(
        map=np.ones((1, len(places))), spin=0, lmax=lmax, loc=places, epsilon=1e-12
    )[0]


def scattered(count):
    rng = np.random.default_rng(count)
    return np.c_[np.arccos(rng.uniform(-1, 1, count)), rng.uniform(0, 2 * np.pi, count)]


def nfw_convergence(lmax, places, scale_radius, kappa_s):
    """NFW haloes that end at their virial radius, from the profile's Fourier transform."""
    x, c = (np.arange(lmax + 1) + 0.5) * scale_radius, CONCENTRATION
    si, ci = np.subtract(sici((1 + c) * x), sici(x))
    profile = np.sin(x) * si + np.cos(x) * ci - np.sin(c * x) / ((1 + c) * x)
    profile[0] = 0
    return spikes(lmax, places) * 4 * np.pi * kappa_s * scale_radius**2 * profile[degrees(lmax)]


def potential_of(kappa):
    l = degrees(int(np.sqrt(2 * kappa.size)) - 1)
    return 2 * kappa / np.maximum(l * (l + 1), 1)
