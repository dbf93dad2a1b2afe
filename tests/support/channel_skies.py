"""Tiny skies that are observed in channels and splits."""

import spinlens
from small_runs import LMAX, L

BOTH = ["observed_map", "noise_map"]
CHANNELS = {"f090": {"beam_fwhm_arcmin": 200}, "f150": {"noise_uk_arcmin": 20, "knee": [9, -2]}}
INSTRUMENT = {"noise_uk_arcmin": 10, "splits": 2, "channels": CHANNELS}


def simulator(instrument, **more):
    config = {"lmax": LMAX, "lmax_buffer": L - LMAX, "instrument": instrument}
    return spinlens.Simulator(config | more)


def made(instrument, products=BOTH, **more):
    return simulator(instrument, **more).realization(0, products=products)
