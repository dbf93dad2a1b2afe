"""Ray tracing through many lens planes."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _diagnostics
from spinlens._arguments import ComplexArray

# Planck's sky up to l = 16,000 has under a tenth.
_STRONG_COUPLING = 0.25


def _plane(index: int, values: ArrayLike | None) -> ComplexArray | None:
    name = f"psi_alms[{index}]"
    return _arguments.optional_alm(name, _arguments.bare(name, values, ""), _arguments.Form(True))


def _band_limit(plane: ComplexArray | None) -> int:
    return 0 if plane is None else _core.alm_lmax(plane.size)


def _distances(distances: ArrayLike, source_distance: float) -> tuple[list[float], float]:
    """Plain numbers in one unit, which is that of the source if it has any."""
    unit = str(getattr(source_distance, "unit", getattr(source_distance, "units", "")))
    if unit and not any(hasattr(distances, name) for name in ("unit", "units")):
        raise ValueError(f"source_distance is in {unit}, but distances has no unit")
    planes = _arguments.real_array("distances", distances, unit)
    if planes.ndim != 1:
        raise ValueError(f"distances has the shape {planes.shape}, but must have one axis")
    source = _arguments.bare("source_distance", source_distance, unit)
    return planes.tolist(), _arguments.number("source_distance", source)


def trace_rays(
    psi_alms: Iterable[ArrayLike | None],
    distances: ArrayLike,
    source_distance: float,
    lmax: int,
    *,
    epsilon: float = 1e-7,
    planes_lmax: int | None = None,
    rings: int | None = None,
    threads: int = 0,
) -> tuple[ComplexArray, ComplexArray]:
    """The potential and the curl with which `lens` deflects as all these planes do, in flat space.

    Args:
        psi_alms: each plane's potential ψ, from near to far. It bends a ray by the angle ∇ψ, so
            alone it would lens as φ = (1 − distance / source_distance) ψ. None is an empty plane.
            A generator is read one plane at a time, and the memory does not grow with their number.
        distances: their comoving distances, in any unit.
        source_distance: in the same unit.
        lmax: the band limit of the result. The rotation is right only up to about half of the
            planes' own band limit, since it comes from lenses that are smaller than its modes.
        epsilon: from 1e-12 to 1e-3. It bounds the relative rms error of each plane's deflection.
        planes_lmax: the highest band limit among the planes. For a generator, the default is the
            larger of `lmax` and that of its first plane.
        rings: the Gauss-Legendre rings from which rays start. Time and memory go as its square.
            The default keeps the rotation from aliasing, for lenses as weak as the real ones.
        threads: 0 for the default.

    Returns:
        The coefficients of φ and of Ω, for `lens(teb, phi, grid, curl_alm=curl)`.
    """
    places, source = _distances(distances, source_distance)
    limit, workers = _arguments.band_limit(lmax), _arguments.thread_count(threads)
    highest = _arguments.optional_integer("planes_lmax", planes_lmax, 0, _core.max_band_limit)
    if isinstance(psi_alms, Sequence | np.ndarray):
        if len(psi_alms) and np.isscalar(psi_alms[0]):
            raise ValueError("psi_alms must hold an array for each plane. Put a lone one in a list")
        if len(psi_alms) != len(places):
            raise ValueError(f"there are {len(psi_alms)} planes, but {len(places)} distances")
        if highest is None and isinstance(psi_alms, list | tuple):
            highest = max([limit, *(_band_limit(_plane(*one)) for one in enumerate(psi_alms))])
    accuracy = _arguments.number("epsilon", epsilon)
    count = _arguments.optional_integer("rings", rings)

    def laid_out(reach: int) -> _core.RayTracer:
        rays = _core.RayTracer(places, source, reach, limit, accuracy, count)
        if (needed := rays.memory(workers)) > (usable := _core.memory_limit()):
            raise MemoryError(f"the rays need {needed / 1e9:.1f} GB, of {usable / 1e9:.1f} GB")
        return rays

    # The arguments are checked before a generator does any work.
    tracer, index = laid_out(limit if highest is None else highest), 0
    for values in psi_alms:
        plane = _plane(index, values)
        if highest is None:
            highest = max(limit, _band_limit(plane))
            tracer = laid_out(highest)
        if _band_limit(plane) > highest:
            raise ValueError(
                f"psi_alms[{index}] reaches l = {_band_limit(plane)}, but the rays were laid out "
                f"for planes up to {highest}. Give their highest band limit as planes_lmax"
            )
        tracer.cross(plane, workers)
        index += 1  # enumerate would hold each plane until the next has been made.
        del values, plane
    phi, curl = _arguments.empty_alms((), limit), _arguments.empty_alms((), limit)
    tracer.finish(phi, curl, workers)
    if rings is None and (coupling := tracer.coupling()) > _STRONG_COUPLING:
        _diagnostics.warn(
            f"the planes in front give those behind an rms convergence of {coupling:.2g}, far more "
            "than the real sky does. Such a deflection has power well above the planes' band "
            "limit, so raise lmax and set rings until the result stops changing"
        )
    return phi, curl


def shell_potential(
    delta_alm: ArrayLike, omega_m: float, redshift: float, limits: ArrayLike, *, threads: int = 0
) -> ComplexArray:
    """The potential ψ of a shell of matter, for a plane midway between its limits.

    ψ_lm = 3 Ω_m (H₀ / c)² (1 + z) χ Δχ δ_lm / (l (l + 1)), and zero at l = 0.

    Args:
        delta_alm: the shell's overdensity δ = ρ / ρ̄ − 1, without any pixel window.
        omega_m: today's density of matter, over the critical one.
        redshift: that of the shell.
        limits: its near and its far comoving distance, as plain numbers in Mpc / h.
        threads: 0 for the default.
    """
    delta = _arguments.alm("delta_alm", _arguments.bare("delta_alm", delta_alm, ""))
    ends = _arguments.real_array("limits", limits, "")
    if ends.shape != (2,):
        raise ValueError(f"limits has the shape {ends.shape}, but must be (near, far)")
    psi = _arguments.empty_alms((), _core.alm_lmax(delta.size))
    _core.shell_potential(
        delta,
        _arguments.number("omega_m", omega_m),
        _arguments.number("redshift", redshift),
        ends.tolist(),
        psi,
        _arguments.thread_count(threads),
    )
    if delta[0].real > 0.9 * np.sqrt(4 * np.pi) and delta.size > 1:
        _diagnostics.warn(
            f"delta_alm has a mean of {delta[0].real / np.sqrt(4 * np.pi):.3g}, but that of an "
            "overdensity is near zero. Divide counts by their mean, and subtract 1"
        )
    return psi
