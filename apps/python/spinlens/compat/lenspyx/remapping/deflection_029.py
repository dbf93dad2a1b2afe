"""Stands in for lenspyx.remapping.deflection_029."""

from spinlens.compat import _peers
from spinlens.compat.lenspyx.remapping import deflection_028

__all__ = ["deflection"]

__getattr__ = _peers.missing_from(__name__)


class deflection(deflection_028.deflection):
    """The usual version. Its lensed map of a scalar has the shape (1, npix)."""

    _scalar_axes = (1,)
