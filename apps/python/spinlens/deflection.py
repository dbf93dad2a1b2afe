"""Lensing as a linear operator, with its adjoint, its inverse and its derivative."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from spinlens import _arguments, _core, _fields
from spinlens._arguments import ComplexArray, Device, Precision, RealArray, TebLike
from spinlens.grids import Grid, native_grid


class Deflection:
    """Lensing by one deflection onto one grid, for fields of any spin.

    It does the work that depends on the potentials once, and keeps its tables from call to call.
    Threads may share one.

    Without `spin`, a field is T, or T, E and B. With `spin=0` it is one row. With a higher spin it
    is (gradient, curl), where either may be None, and its map is two rows. Each call's `threads`
    defaults to the constructor's.

    Args:
        phi_alm: the lensing potential φ, dimensionless, with d = ∇φ. None for a pure curl.
        grid: where the lensed maps lie.
        curl_alm: the curl potential Ω, dimensionless.
        epsilon: from 1e-12 to 1e-3, and 1e-7 by default. It bounds the relative rms error of each
            direction.
        precision: "float32" computes in single precision, reads arrays of that precision without a
            copy, and returns such arrays. `epsilon` is then 1e-5 by default, and at least 2e-6.
        device: "gpu" computes on an NVIDIA GPU. It also reads arrays of CuPy or PyTorch that lie
            there, and then returns such arrays.
        threads: 0 for the default.
    """

    def __init__(
        self,
        phi_alm: ArrayLike | None,
        grid: Grid,
        *,
        curl_alm: ArrayLike | None = None,
        epsilon: float | None = None,
        precision: Precision = "float64",
        device: Device = "cpu",
        threads: int = 0,
    ) -> None:
        numbers, epsilon = _arguments.accuracy(precision, epsilon, 1e-7)
        self._form = _arguments.form_of(precision, device)
        potentials = self._potentials(phi_alm, curl_alm)
        self._grid = grid
        self._threads = _arguments.thread_count(threads)
        self._native = _core.deflection(
            potentials, native_grid(grid), epsilon, numbers, _core.Device[device], self._threads
        )

    @property
    def grid(self) -> Grid:
        """Where the lensed maps lie."""
        return self._grid

    def without_transport(self) -> "Deflection":
        """A copy that leaves out the transport: a field with spin keeps its source's own basis.

        The two share their tables.
        """
        return self._with(self._native.without_transport())

    def with_potential(
        self, phi_alm: ArrayLike | None, curl_alm: ArrayLike | None = None, *, threads: int = 0
    ) -> "Deflection":
        """The same operator for other potentials. The two share their plans and tables."""
        potentials = self._potentials(phi_alm, curl_alm)
        return self._with(self._native.with_potential(potentials, self._count(threads)))

    def lens(self, alm: TebLike, *, spin: int | None = None, threads: int = 0) -> RealArray:
        """The field at the deflected positions, transported back to the pixel centres."""
        kind, fields = _fields.coefficients("alm", alm, spin, self._form)
        maps, flat = kind.empty_maps(self._grid)
        self._native.lens(fields, flat, self._count(threads))
        return maps

    def adjoint(
        self, maps: ArrayLike, lmax: int, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """The exact transpose of `lens`, with no weights.

        The inner product of coefficients is Σ (2 − δ_m0) Re(conj(a) b).
        """
        return self._from_maps(self._native.adjoint, maps, lmax, spin, threads)

    def delens(
        self, maps: ArrayLike, lmax: int, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """The inverse of `lens`: the adjoint of the maps times the weights and the Jacobian.

        It is as accurate as the grid's quadrature: 2 lmax Gauss-Legendre rings suit a CMB sky.
        Raises ValueError where rays cross, since there is then no inverse.
        """
        return self._from_maps(self._native.delens, maps, lmax, spin, threads)

    def lens_alm(
        self, alm: TebLike, lmax: int, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """The lensed coefficients up to `lmax`, by the grid's quadrature. No whole map is held."""
        return self._from_alm(self._native.lens_alm, alm, lmax, spin, threads)

    def adjoint_alm(
        self, alm: TebLike, lmax: int, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """The exact transpose of `lens_alm`."""
        return self._from_alm(self._native.adjoint_alm, alm, lmax, spin, threads)

    def delens_alm(
        self, alm: TebLike, lmax: int, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """`delens` of the maps that these lensed coefficients make. No whole map is held."""
        return self._from_alm(self._native.delens_alm, alm, lmax, spin, threads)

    def jvp(
        self,
        alm: TebLike,
        phi_alm: ArrayLike | None,
        curl_alm: ArrayLike | None = None,
        *,
        spin: int | None = None,
        threads: int = 0,
    ) -> RealArray:
        """The derivative of `lens(alm)` when the potentials change along these two."""
        kind, fields = _fields.coefficients("alm", alm, spin, self._form)
        change = [
            _arguments.optional_alm(name, values, self._form)
            for name, values in (("phi_alm", phi_alm), ("curl_alm", curl_alm))
        ]
        maps, flat = kind.empty_maps(self._grid)
        self._native.jvp(fields, change, flat, self._count(threads))
        return maps

    def vjp(
        self, alm: TebLike, maps: ArrayLike, *, spin: int | None = None, threads: int = 0
    ) -> ComplexArray:
        """The gradient of Σ maps × lens(alm) in φ and in Ω, as two rows.

        It is the transpose of `jvp`, with the inner product of `adjoint`. The rows end at the band
        limit of the potentials.
        """
        kind, fields = _fields.coefficients("alm", alm, spin, self._form)
        given, flat = _fields.maps_on(self._grid, "maps", maps, spin, self._form)
        if given.spins != kind.spins:
            raise ValueError(f"alm makes {len(fields[1])} maps, but maps holds {len(flat)}")
        lmax = self._native.potential_band_limit()
        gradient, (_, rows) = replace(given, axes=(2,)).empty_alms(lmax)
        self._native.vjp(fields, flat, rows, self._count(threads))
        return gradient

    def jacobian(self, *, threads: int = 0) -> RealArray:
        """A map of the solid angle at each pixel's source over that at the pixel."""
        jacobian = _core.empty_real(self._grid.shape)
        self._native.jacobian(jacobian, self._count(threads))
        return jacobian

    def sources(self, *, threads: int = 0) -> tuple[RealArray, RealArray, RealArray]:
        """Maps of θ and ϕ of each pixel's source, and of an angle, all in radians.

        A field of spin s is seen as exp(i s angle) times its value at the source.
        """
        maps, flat = _fields.Kind([], (3,)).empty_maps(self._grid)
        self._native.sources(flat, self._count(threads))
        return maps[0], maps[1], maps[2]

    def memory(self, lmax: int, *, spin: int | None = None, threads: int = 0) -> int:
        """The peak bytes while `lens_alm` and `adjoint_alm` take turns, without their arguments."""
        lmax = _arguments.band_limit(lmax)
        spins = _fields.kinds_of(spin)[-1].spins
        return self._native.memory(spins, lmax, lmax, self._count(threads))

    def _potentials(self, phi_alm: Any, curl_alm: Any) -> list[ComplexArray | None]:
        return [
            _arguments.potential("phi_alm", phi_alm, form=self._form),
            _arguments.potential("curl_alm", curl_alm, "curl", self._form),
        ]

    def _with(self, native: _core.Deflection) -> "Deflection":
        other = object.__new__(type(self))
        vars(other).update(vars(self), _native=native)
        return other

    def _count(self, threads: int) -> int:
        return _arguments.thread_count(threads) or self._threads

    def _from_maps(
        self, call: Callable[..., None], maps: Any, lmax: int, spin: int | None, threads: int
    ) -> ComplexArray:
        kind, flat = _fields.maps_on(self._grid, "maps", maps, spin, self._form)
        alms, fields = kind.empty_alms(lmax)
        call(flat, fields, self._count(threads))
        return alms

    def _from_alm(
        self, call: Callable[..., None], alm: Any, lmax: int, spin: int | None, threads: int
    ) -> ComplexArray:
        kind, given = _fields.coefficients("alm", alm, spin, self._form)
        alms, fields = kind.empty_alms(lmax)
        call(given, fields, self._count(threads))
        return alms

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a Deflection cannot be pickled. Send its potentials and its grid instead")
