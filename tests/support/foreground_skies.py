"""Tiny skies with foregrounds, in three channels."""

import healpy as hp
import numpy as np
import spinlens
from package_support import random_teb
from small_runs import LMAX, L

NSIDE = 32
GHZ = {"f030": 30.0, "f150": 150.0, "f353": 353.0}
FWHM = {"f030": 400.0, "f150": 200.0, "f353": 0.0}
CHANNELS = {name: {"frequency_ghz": GHZ[name], "beam_fwhm_arcmin": FWHM[name]} for name in GHZ}
TEB = random_teb(LMAX, 5)
TEB[0, :2] = 3, -2  # A foreground keeps its monopole and its dipole.
TQU = hp.alm2map(TEB, NSIDE)
DUST = {"law": "dust", "reference_ghz": 353, "beta": 1.54, "temperature_k": 20}


def spectra_table(lmax=LMAX):
    power = 1 / (1.0 + np.arange(lmax + 1)) ** 2
    return {"TT": 900 * power, "EE": 16 * power, "BB": 4 * power, "TE": 60 * power}


def save_spectra(path, table):
    columns = [np.arange(len(table["TT"])), *table.values()]
    np.savetxt(path, np.transpose(columns), header=" ".join(["l", *table]))


def config(foregrounds, **keys):
    """Further keys are dotted, with __ for the dot."""
    plain = {"lmax": LMAX, "lmax_buffer": L - LMAX, "grid.nside": NSIDE, "lensing.epsilon": 1e-10}
    dotted = {key.replace("__", "."): value for key, value in keys.items()}
    return plain | {"instrument.channels": CHANNELS, "foregrounds": foregrounds} | dotted


def made(foregrounds, products="foreground_map", index=0, **keys):
    return spinlens.Simulator(config(foregrounds, **keys)).realization(index, products=products)


def beamed(teb, channel, nside=NSIDE):
    beam = hp.gauss_beam(np.radians(FWHM[channel] / 60), LMAX, pol=True).T
    return hp.alm2map([hp.almxfl(alm, b) for alm, b in zip(teb, beam)], nside)
