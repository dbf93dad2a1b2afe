"""Stands in for pixell.lensing: `from spinlens.compat import pixell`. It needs pixell itself."""

import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray, RealArray
from spinlens.compat import _peers
from spinlens.deflection import Deflection
from spinlens.grids import Car, Grid, Points
from spinlens.transforms import alm2map

__all__ = ["lens_map_curved", "rand_map"]

__getattr__ = _peers.missing_from("pixell.lensing")


def _grid(shape: Sequence[int], wcs: Any) -> Grid:
    from pixell import enmap

    try:
        return Car.from_geometry(shape, wcs)
    except ValueError:
        declination, right_ascension = np.asarray(enmap.posmap(shape, wcs))
        return Points(np.pi / 2 - declination, right_ascension)


def _potential(phi_alm: ArrayLike, layout: Any) -> ComplexArray:
    given = np.squeeze(_arguments.complex_array("phi_alm", phi_alm))
    if layout is None:
        return _arguments.alm("phi_alm", np.atleast_1d(given))
    if given.shape != (layout.nelem,):
        raise ValueError(f"phi_alm has the shape {given.shape}, but phi_ainfo has {layout.nelem}")
    l = np.arange(layout.lmax + 1)
    held = [given[int(start) + layout.stride * l[m:]] for m, start in enumerate(layout.mstart)]
    return np.concatenate([*held, np.zeros(l[: l.size - len(held) + 1].sum())])


def _fields(rows: list[Any], spin: ArrayLike) -> list[tuple[int | None, list[Any]]]:
    """Each field's spin and rows. T, E and B stay together, since one pass serves all three."""
    spins = [_arguments.integer("spin", value, 0) for value in np.ravel(np.asarray(spin))]
    if not spins:
        raise ValueError("spin is empty, but must hold a spin for each field")
    fields: list[tuple[int | None, list[Any]]] = []
    cycle = itertools.cycle(spins)
    while rows:
        own = next(cycle)
        if own and len(rows) < 2:
            raise ValueError(f"cmb_alm has one row left for a field of spin {own}, which takes two")
        field, rows = (rows[:2], rows[2:]) if own else (rows[:1], rows[1:])
        if own == 2 and fields and fields[-1][0] == 0:
            fields[-1] = None, fields[-1][1] + field
        else:
            fields.append((own, field))
    return fields


def _gradient(phi: ComplexArray, grid: Grid, **options: Any) -> RealArray:
    """Towards the north and towards the east."""
    if phi.size == 1:
        return np.zeros((2, *grid.shape))
    maps = alm2map([_filtered(phi, np.sqrt), None], grid, spin=1, **options)
    maps[0] *= -1
    return maps


def _filtered(phi: ComplexArray, of_laplacian: Callable[[RealArray], RealArray]) -> ComplexArray:
    l = np.arange(_core.alm_lmax(phi.size) + 1.0)
    filtered = _core.empty_complex(phi.shape)
    _core.filter_alm(phi, of_laplacian(l * (l + 1)), filtered, "phi_alm", 1)
    return filtered


def lens_map_curved(
    shape: Sequence[int],
    wcs: Any,
    phi_alm: ArrayLike,
    cmb_alm: ArrayLike,
    phi_ainfo: Any = None,
    dtype: DTypeLike = np.float64,
    spin: ArrayLike = (0, 2),
    output: str = "l",
    method: str = "pixell",
    geodesic: bool = True,
    delta_theta: float | None = None,
    epsilon: float | None = None,
    nthreads: int = 0,
    verbose: bool = False,
) -> tuple[Any, ...]:
    """One pixell map for each letter of `output`.

    Args:
        shape: (ny, nx) for one field, or (rows of `cmb_alm`, ny, nx).
        wcs: any geometry. Those whose rows are rings, as in plate carrée, are the fastest.
        phi_alm: the lensing potential φ.
        cmb_alm: the unlensed coefficients, in healpy's order.
        phi_ainfo: pixell's description of `phi_alm`, if that is in another order.
        dtype: float32 or float64.
        spin: of each field in turn, repeated as needed. A spin above 0 takes two rows.
        output: l is the lensed sky, u the unlensed, p is φ, k the convergence, and a is ∇φ.
        method: "pixell" or "lenspyx". The second takes T and E without B, has its own epsilon,
            and leaves out the CMB's axes of length 1.
        geodesic: must be true, unless the method is "lenspyx", which ignores it.
        delta_theta: has no effect. It only limits pixell's memory.
        epsilon: the relative rms error. By default it is 1e-7 for "lenspyx", and otherwise 1e-10 in
            double precision and 1e-6 in single.
        nthreads: 0 for the default.
        verbose: if set, prints the time taken.
    """
    from pixell import enmap

    start = time.perf_counter()
    is_lenspyx = _arguments.choice("method", method, ("pixell", "lenspyx")) == "lenspyx"
    precision = _arguments.choice("dtype", np.dtype(dtype).name, ("float32", "float64"))
    letters = [_arguments.choice("a letter of output", letter, "lupka") for letter in output]
    if not geodesic and not is_lenspyx:
        raise NotImplementedError(_peers.refusal("geodesic=False. The geodesic is no slower here"))
    if epsilon is None:
        epsilon = 1e-7 if is_lenspyx else 1e-6 if precision == "float32" else 1e-10
    options: dict[str, Any] = {
        "epsilon": _peers.tolerance(epsilon),
        "threads": _peers.thread_count(nthreads),
    }
    grid, phi = _grid(shape, wcs), _potential(phi_alm, phi_ainfo)

    def sky(maps_of: Callable[..., RealArray]) -> RealArray:
        rows = _arguments.rows("cmb_alm", cmb_alm) or [cmb_alm]
        count = shape[-3] if len(shape) > 2 else 1
        if is_lenspyx and (len(rows), count) == (2, 3) and np.array_equal(spin, (0, 2)):
            rows.append(None)
        if len(rows) != count:
            raise ValueError(f"cmb_alm has {len(rows)} rows, but shape has room for {count}")
        maps = [maps_of(field, spin=own) for own, field in _fields(rows, spin)]
        joined = (maps[0] if len(maps) == 1 else np.concatenate(maps)).reshape(shape[-3:])
        return joined.squeeze() if is_lenspyx else joined

    def synthesis(alm: Any, spin: int | None = None) -> RealArray:
        return alm2map(alm, grid, spin=spin, **options)

    makers: dict[str, Callable[[], RealArray]] = {
        "l": lambda: sky(Deflection(phi, grid, **options).lens),
        "u": lambda: sky(synthesis),
        "p": lambda: synthesis(phi),
        "k": lambda: synthesis(_filtered(phi, lambda laplacian: laplacian / 2)),
        "a": lambda: _gradient(phi, grid, **options),
    }
    maps = tuple(enmap.ndmap(makers[key]().astype(dtype, copy=False), wcs) for key in letters)
    if verbose:
        print(f"lens_map_curved: {time.perf_counter() - start:.3f} s")
    return maps


def rand_map(
    shape: Sequence[int],
    wcs: Any,
    ps_lensinput: ArrayLike,
    lmax: int | None = None,
    dtype: DTypeLike = np.float64,
    seed: Any = None,
    phi_seed: Any = None,
    spin: ArrayLike = (0, 2),
    output: str = "l",
    geodesic: bool = True,
    verbose: bool = False,
    delta_theta: float | None = None,
) -> tuple[Any, ...]:
    """Draws a sky with pixell's own generator, so that a seed keeps its sky, and lenses it.

    `ps_lensinput` is the covariance of φ, T, E and B at each l. The CMB's maps always have three
    axes. The other arguments are those of `lens_map_curved`.
    """
    from pixell import lensing

    shape = (1, *shape)[-3:]
    phi, cmb, layout = lensing.rand_alm(
        ps_lensinput, lmax=lmax, dtype=dtype, seed=seed, phi_seed=phi_seed, ncomp=shape[0]
    )
    return lens_map_curved(
        shape, wcs, phi, cmb, layout, dtype, spin, output, geodesic=geodesic, verbose=verbose
    )
