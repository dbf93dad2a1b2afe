"""Functions with the arguments of other packages, so that a script changes only its import."""

from spinlens.compat import lenspyx, pixell, spinsfast
from spinlens.compat._install import install

__all__ = ["install", "lenspyx", "pixell", "spinsfast"]
