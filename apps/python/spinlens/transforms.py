"""Spin-weighted spherical harmonic transforms."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _fields, _wcs
from spinlens._arguments import ComplexArray, Device, Form, Precision, RealArray, TebLike
from spinlens.grids import Car, Equiangular, Grid, native_grid

Recursion: TypeAlias = Literal["degree", "risbo", "trapani", "table"]

_kept_table = _core.DeltaTable()


def release_table() -> None:
    """Frees the table of about lmax³ / 6 numbers that recursion="table" keeps for later calls."""
    global _kept_table
    _kept_table = _core.DeltaTable()


def _recursion(name: Any, lmax: int, threads: int) -> tuple[str, _core.DeltaTable]:
    global _kept_table
    if not isinstance(name, str):
        raise TypeError(f"recursion is {name!r}, but must be a name")
    if name != "table":
        return name, _core.DeltaTable()
    table = _kept_table
    if table.lmax() < lmax:
        del table
        release_table()
        table = _kept_table = _core.delta_table(lmax, threads)
    return name, table


def _spins(spins: Any, name: str, fields: tuple[int, ...]) -> list[int]:
    count = fields[0] if fields else 1
    if np.ndim(spins) == 0:
        return [_arguments.integer("spins", spins)] * count
    if len(spins) != count:
        raise ValueError(f"there are {len(spins)} spins for the {count} fields of {name}")
    return [_arguments.integer("a spin", spin) for spin in spins]


def synthesis(
    alms: ArrayLike,
    spins: ArrayLike,
    grid: Grid,
    *,
    recursion: Recursion = "degree",
    epsilon: float = 1e-12,
    threads: int = 0,
) -> ComplexArray:
    """Σ a_lm ₛY_lm for complex fields of any spins, all in one pass over the Wigner matrices.

    Args:
        alms: of shape (nspin, (lmax + 1)²), with index l² + l + m, or one such row. Coefficients
            with l < |spin| are ignored.
        spins: one for each row, or one for all, from −lmax to lmax.
        grid: any grid, however coarse.
        recursion: "degree" is the fastest. "table" keeps its table until `release_table`.
        epsilon: the relative rms error, from 1e-13 to 1e-3. Equiangular grids are exact.
        threads: 0 for the default.

    Returns:
        Complex maps of shape (nspin, *grid.shape), in the unit of `alms`. One map for one row.
    """
    array = _arguments.complex_array("alms", alms)
    if array.ndim not in (1, 2):
        raise ValueError(f"alms has the shape {array.shape}, but must be (nspin, (lmax + 1)^2)")
    lmax = _core.spin_alm_lmax(array.shape[-1])
    spin_list = _spins(spins, "alms", array.shape[:-1])
    native = native_grid(grid)
    threads = _arguments.thread_count(threads)
    epsilon = _arguments.number("epsilon", epsilon)
    maps = _core.empty_complex((*array.shape[:-1], *grid.shape))
    source = _recursion(recursion, lmax, threads)
    _core.synthesis(array, spin_list, native, maps, *source, epsilon, threads)
    return maps


def analysis(
    maps: ArrayLike,
    spins: ArrayLike,
    lmax: int,
    *,
    recursion: Recursion = "degree",
    threads: int = 0,
) -> ComplexArray:
    """The exact inverse of `synthesis` on an equiangular grid, for all spins in one pass.

    Args:
        maps: of shape (nspin, ntheta, nphi), or one such map, with ntheta ≥ lmax + 2 and
            nphi ≥ 2 lmax + 1. They may hold power above lmax.
        spins: one for each map, or one for all.
        lmax: the result's band limit.
        recursion: as in `synthesis`.
        threads: 0 for the default.

    Returns:
        Coefficients of shape (nspin, (lmax + 1)²), in the unit of `maps`. One row for one map.
    """
    array = _arguments.complex_array("maps", maps)
    if array.ndim not in (2, 3):
        raise ValueError(f"maps has the shape {array.shape}, but must be (nspin, ntheta, nphi)")
    lmax = _arguments.band_limit(lmax)
    spin_list = _spins(spins, "maps", array.shape[:-2])
    shape = Equiangular(*array.shape[-2:]).shape
    threads = _arguments.thread_count(threads)
    alms = _core.empty_complex((*array.shape[:-2], (lmax + 1) ** 2))
    _core.analysis(array, spin_list, shape, alms, *_recursion(recursion, lmax, threads), threads)
    return alms


class Transform:
    """The transforms of real fields of any spin, for one band limit and one grid.

    It keeps its plans and tables from call to call, and threads may share one. Its three calls are
    the functions of the same names.

    Args:
        lmax: the band limit. A field may end below it.
        grid: any grid.
        epsilon: the relative rms error, from 1e-13 to 1e-3, and 1e-12 by default. In float64 on
            the CPU, equiangular grids are exact.
        precision: "float32" computes in single precision, reads arrays of that precision without a
            copy, and returns such arrays. `epsilon` is then 1e-5 by default, and at least 2e-6.
        device: "gpu" computes on an NVIDIA GPU. `alm2map` and its adjoint also read arrays of CuPy
            or PyTorch that lie there, and then return such arrays.
        iterations: how often the analysis of HEALPix maps corrects its first estimate.
        threads: the default of each call's own `threads`.
    """

    def __init__(
        self,
        lmax: int,
        grid: Grid,
        *,
        epsilon: float | None = None,
        precision: Precision = "float64",
        device: Device = "cpu",
        iterations: int = 4,
        threads: int = 0,
    ) -> None:
        self._lmax, self._grid = _arguments.band_limit(lmax), grid
        _, self._epsilon = _arguments.accuracy(precision, epsilon, 1e-12)
        self._form = _arguments.form_of(precision, device)
        self._iterations = _arguments.integer("iterations", iterations)
        self._threads = _arguments.thread_count(threads)
        self._plan()

    @property
    def lmax(self) -> int:
        """The band limit."""
        return self._lmax

    @property
    def grid(self) -> Grid:
        """Where the maps lie."""
        return self._grid

    def alm2map(self, teb: TebLike, *, spin: int | None = None, threads: int = 0) -> RealArray:
        """The maps at the pixel centres."""
        return self._synthesize(*_fields.coefficients("teb", teb, spin, self._form), threads)

    def adjoint_alm2map(
        self, maps: ArrayLike, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """The exact transpose of `alm2map`, with no weights."""
        kind, flat = _fields.maps_on(self._grid, "maps", maps, spin, self._form)
        alms, fields = kind.empty_alms(self._lmax)
        self._native.adjoint_alm2map(flat, fields, self._count(threads))
        return alms

    def map2alm(self, tqu: ArrayLike, *, spin: int | None = None, threads: int = 0) -> ComplexArray:
        """The analysis of the maps."""
        kind, flat = _fields.maps_on(self._grid, "tqu", tqu, spin, self._form.on_host)
        alms, fields = kind.empty_alms(self._lmax)
        self._native.map2alm(flat, fields, self._count(threads))
        return alms

    def memory(self, *, spin: int | None = None, threads: int = 0) -> int:
        """The peak bytes of `alm2map` or its adjoint, without their arguments."""
        return self._native.memory(_fields.kinds_of(spin)[-1].spins, self._count(threads))

    def _plan(self) -> None:
        grid = native_grid(self._grid)
        precision = _core.Precision.float32 if self._form.single else _core.Precision.float64
        device = _core.Device.gpu if self._form.on_gpu else _core.Device.cpu
        self._native = _core.transform(
            self._lmax, grid, self._epsilon, self._iterations, precision, device
        )

    def _count(self, threads: int) -> int:
        return _arguments.thread_count(threads) or self._threads

    def _synthesize(
        self, kind: _fields.Kind, fields: _fields.NativeFields, threads: int
    ) -> RealArray:
        maps, flat = kind.empty_maps(self._grid)
        self._native.alm2map(fields, flat, self._count(threads))
        return maps

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_form": Form()} | state)
        self._plan()


def alm2map(
    teb: TebLike, grid: Grid, *, spin: int | None = None, epsilon: float = 1e-12, threads: int = 0
) -> RealArray:
    """T, Q and U from T, E and B, with Q + iU = −Σ (E + iB) ₂Y_lm as in healpy.

    Args:
        teb: of shape (3, nalm), or a lone T, of shape (nalm,). In a list, None stands for a field
            that is zero.
        grid: any grid, however coarse.
        spin: for another field than the CMB. With 0, `teb` is one row. With s > 0 it is (gradient,
            curl), and the maps are the real and imaginary parts of −Σ (gradient + i curl) ₛY_lm.
        epsilon: the relative rms error, from 1e-13 to 1e-3. Equiangular grids are exact.
        threads: 0 for the default.

    Returns:
        One map of the grid's shape for each row, in the unit of `teb`.
    """
    kind, fields = _fields.coefficients("teb", teb, spin)
    transform = Transform(_fields.band_limit_of(fields), grid, epsilon=epsilon)
    return transform._synthesize(kind, fields, threads)


def adjoint_alm2map(
    maps: ArrayLike,
    lmax: int,
    grid: Grid,
    *,
    spin: int | None = None,
    epsilon: float = 1e-12,
    threads: int = 0,
) -> ComplexArray:
    """The exact transpose of `alm2map`, on any grid and with no weights.

    The inner product of coefficients is Σ (2 − δ_m0) Re(conj(a) b). The options are those of
    `alm2map`.

    Returns:
        Coefficients up to `lmax`, with one row for each map.
    """
    transform = Transform(lmax, grid, epsilon=epsilon)
    return transform.adjoint_alm2map(maps, spin=spin, threads=threads)


def map2alm(
    tqu: ArrayLike,
    lmax: int,
    *,
    grid: Grid | None = None,
    spin: int | None = None,
    iterations: int = 4,
    epsilon: float = 1e-12,
    threads: int = 0,
) -> ComplexArray:
    """T, E and B from T, Q and U: the inverse of `alm2map`.

    It is exact on a full equiangular, CAR or Gauss-Legendre grid, and iterates on HEALPix. On any
    other grid it is the adjoint of the maps times `grid.weights()`, which on part of the sky is the
    analysis of a map that is zero elsewhere. A grid too coarse for `lmax` raises ValueError.

    Args:
        tqu: real maps of shape (3, *grid.shape), or a lone T.
        lmax: the result's band limit.
        grid: where the maps lie. Without it, a pixell map has the grid of its WCS, and any other
            array of rows and columns is equiangular.
        spin: as in `alm2map`.
        iterations: how often the analysis of HEALPix maps corrects its first estimate.
        epsilon: as in `alm2map`.
        threads: 0 for the default.

    Returns:
        Coefficients with one row for each map, in the unit of `tqu`.
    """
    if grid is None:
        carried = _wcs.carried_by(tqu)
        maps = _arguments.real_array("tqu", tqu)
        if carried:
            grid = Car.from_geometry(maps.shape, carried[0])
        else:
            grid, tqu = _equiangular_grid(maps.shape, _arguments.band_limit(lmax)), maps
    transform = Transform(lmax, grid, epsilon=epsilon, iterations=iterations)
    return transform.map2alm(tqu, spin=spin, threads=threads)


def _equiangular_grid(shape: tuple[int, ...], lmax: int) -> Equiangular:
    if len(shape) < 2 or (len(shape) == 2 and shape[0] <= 3 and lmax > 1):
        raise ValueError(
            f"tqu has the shape {shape}, which is no equiangular map of band limit {lmax}."
            " For HEALPix maps, pass grid=spinlens.Healpix(nside)"
        )
    return Equiangular(*shape[-2:])
