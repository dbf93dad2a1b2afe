"""Stands in for lenspyx.remapping.deflection, which names the usual version of the class."""

from spinlens.compat.lenspyx.remapping import deflection_028, deflection_029
from spinlens.compat.lenspyx.remapping.deflection_029 import deflection

__all__ = ["deflection", "deflection_028", "deflection_029"]
