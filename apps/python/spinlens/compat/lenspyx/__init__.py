"""Stands in for lenspyx: `from spinlens.compat import lenspyx`."""

from spinlens.compat import _peers
from spinlens.compat.lenspyx import cachers, lensing, remapping, utils, utils_hp
from spinlens.compat.lenspyx.lensing import alm2lenmap, alm2lenmap_spin, get_geom, synfast

__all__ = [
    "alm2lenmap",
    "alm2lenmap_spin",
    "cachers",
    "get_geom",
    "lensing",
    "remapping",
    "synfast",
    "utils",
    "utils_hp",
]

__version__ = "2.0.52+spinlens"  # The release whose behaviour this follows.

__getattr__ = _peers.missing_from(__name__)
