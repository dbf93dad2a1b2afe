"""Lensed CMB simulations and spin-weighted spherical harmonic transforms.

Temperatures are μK, angles are radians, and spectra are raw C_l. A real field's a_lm hold m ≥ 0 in
healpy's order; a complex field's hold every m, at index l² + l + m. Polarization follows HEALPix.
Band limits come from the arrays' sizes.

Heavy calls release the GIL and take `threads`, where 0 means OMP_NUM_THREADS, else every core that
the process may use. Bad arguments raise ValueError or TypeError.
"""

from importlib import import_module
from types import ModuleType

try:
    import spinlens._core as _core
except ImportError as error:
    from pathlib import Path

    from _spinlens_launcher.libraries import missing_libraries_message

    if error.path and (message := missing_libraries_message(Path(error.path))):
        raise ImportError(message, name=error.name, path=error.path) from None
    raise

from spinlens import compat
from spinlens.campaign import Campaign
from spinlens.deflection import Deflection
from spinlens.estimators import QuadraticEstimator
from spinlens.filtering import Filter
from spinlens.frames import rotate_alm
from spinlens.grids import (
    Car,
    Equiangular,
    GaussLegendre,
    Grid,
    Healpix,
    PlateCarree,
    Points,
    Rings,
)
from spinlens.iterative import IterativeEstimator, forecast
from spinlens.lensing import Boost, delens_alm, lens, lens_alm
from spinlens.planes import shell_potential, trace_rays
from spinlens.pseudo import expected_pseudo_cl, pseudo_cl
from spinlens.simulator import Simulator
from spinlens.spectra import lensed_gradient_spectra, lensed_spectra, read_spectra
from spinlens.transforms import (
    Transform,
    adjoint_alm2map,
    alm2map,
    analysis,
    map2alm,
    release_table,
    synthesis,
)

__version__: str = _core.version

__all__ = [
    "Boost",
    "Campaign",
    "Car",
    "Deflection",
    "Equiangular",
    "Filter",
    "GaussLegendre",
    "Grid",
    "Healpix",
    "IterativeEstimator",
    "PlateCarree",
    "Points",
    "QuadraticEstimator",
    "Rings",
    "Simulator",
    "Transform",
    "adjoint_alm2map",
    "alm2map",
    "analysis",
    "compat",
    "delens_alm",
    "expected_pseudo_cl",
    "forecast",
    "gpu_name",
    "instruction_set",
    "lens",
    "lens_alm",
    "lensed_gradient_spectra",
    "lensed_spectra",
    "map2alm",
    "pseudo_cl",
    "read_spectra",
    "release_gpu_memory",
    "release_table",
    "rotate_alm",
    "shell_potential",
    "synthesis",
    "trace_rays",
]


def __getattr__(name: str) -> ModuleType:
    """`spinlens.jax` and `spinlens.torch` import their frameworks, and only when they are used."""
    if name not in ("jax", "torch"):
        raise AttributeError(f"module 'spinlens' has no attribute {name!r}")
    return import_module(f"spinlens.{name}")


def gpu_name() -> str:
    """The GPU that `device="gpu"` uses. Raises RuntimeError, with the cause, if there is none."""
    return _core.gpu_name()


def release_gpu_memory() -> None:
    """Gives back the GPU's memory that earlier calls used, and that no operator still holds."""
    _core.release_gpu_memory()


def instruction_set() -> str:
    """The SIMD instructions in use, such as "avx2". The variable SPINLENS_SIMD caps them."""
    return _core.instruction_set()
