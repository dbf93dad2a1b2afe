"""Lenses a sky that the caller gives."""

from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray, RealArray, TebLike
from spinlens.grids import Grid, native_grid

Method: TypeAlias = Literal["interpolation", "gradient", "direct", "none"]


def _sky(
    teb: TebLike, phi_alm: ArrayLike | None, curl_alm: ArrayLike | None
) -> tuple[list[ComplexArray | None], tuple[int, ...]]:
    cmb, fields = _arguments.teb(teb)
    phi = _arguments.potential("phi_alm", phi_alm)
    return [*cmb, phi, _arguments.potential("curl_alm", curl_alm, "curl")], fields


def _options(method: Method, epsilon: float, threads: int) -> tuple[_core.Method, float, int]:
    return (
        _core.Method[_arguments.choice("method", method, _core.Method.__members__)],
        _arguments.number("epsilon", epsilon),
        _arguments.thread_count(threads),
    )


def lens(
    teb: TebLike,
    phi_alm: ArrayLike | None,
    grid: Grid,
    *,
    curl_alm: ArrayLike | None = None,
    epsilon: float = 1e-7,
    method: Method = "interpolation",
    threads: int = 0,
) -> RealArray:
    """The lensed sky at the grid's pixel centres: lensed(n) = unlensed(n + d), along the geodesic.

    Args:
        teb: the unlensed T, E and B, of shape (3, nalm), or a lone T, of shape (nalm,). In a list
            of three, None stands for a field that is zero, which saves time.
        phi_alm: the lensing potential φ, dimensionless, with d = ∇φ. Its band limit is its own.
        grid: where to evaluate the sky.
        curl_alm: the curl potential Ω, dimensionless.
        epsilon: from 1e-12 to 1e-3. It bounds the rms error of T and of Q + iU, each relative to
            its full-sky rms.
        method: "interpolation", "gradient" (first order in d), "direct" (exact sums, slow) or
            "none" (unlensed).
        threads: 0 for the default.

    Returns:
        T, Q and U, of shape (3, *grid.shape) and in the unit of `teb`. One map for a lone T.
    """
    sky, fields = _sky(teb, phi_alm, curl_alm)
    native = native_grid(grid)
    maps = _core.empty_real((*fields, *grid.shape))
    _core.lens(sky, native, maps, *_options(method, epsilon, threads))
    return maps


def lens_alm(
    teb: TebLike,
    phi_alm: ArrayLike | None,
    lmax: int,
    *,
    curl_alm: ArrayLike | None = None,
    epsilon: float = 1e-7,
    method: Method = "interpolation",
    threads: int = 0,
) -> ComplexArray:
    """The lensed sky's coefficients up to `lmax`, from an internal grid on which they do not alias.

    The other arguments are those of `lens`. Lensing moves power between multipoles, so the inputs
    should reach about 1000 beyond `lmax`.

    Returns:
        T, E and B, of shape (3, nalm) and in the unit of `teb`. One row for a lone T.
    """
    sky, fields = _sky(teb, phi_alm, curl_alm)
    alms = _arguments.empty_alms(fields, lmax)
    _core.lens_alm(sky, alms.reshape(-1, alms.shape[-1]), *_options(method, epsilon, threads))
    return alms
