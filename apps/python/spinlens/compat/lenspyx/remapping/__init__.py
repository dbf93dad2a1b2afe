"""Stands in for lenspyx.remapping. As there, the class `deflection` hides its module."""

from spinlens.compat import _peers
from spinlens.compat.lenspyx.remapping import deflection_028, deflection_029, utils_geom
from spinlens.compat.lenspyx.remapping.deflection import deflection

__all__ = ["deflection", "deflection_028", "deflection_029", "utils_geom"]

__getattr__ = _peers.missing_from(__name__)
