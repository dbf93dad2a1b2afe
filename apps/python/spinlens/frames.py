"""Rotations between the celestial frames."""

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray, TebLike


def rotate_alm(
    alm: TebLike, source: str, target: str, *, epsilon: float = 1e-10, threads: int = 0
) -> ComplexArray:
    """The coefficients that a field in one frame has in another, as healpy's `Rotator` gives them.

    Args:
        alm: one real field, such as T or φ, or T, E and B with one band limit. None is a field of
            zeros.
        source: the frame of `alm`: "equatorial", "galactic" or "ecliptic".
        target: that of the result.
        epsilon: from 1e-12 to 1e-3. It bounds the relative rms error of each field.
        threads: 0 for the default.

    Returns:
        New coefficients of the same shape.
    """
    frames = [
        _core.Frame[_arguments.choice(name, value, _core.Frame.__members__)]
        for name, value in (("source", source), ("target", target))
    ]
    rotated, rows = _arguments.stacked_teb("alm", alm)
    _core.rotate_alm(
        rows, frames, _arguments.number("epsilon", epsilon), _arguments.thread_count(threads)
    )
    return rotated
