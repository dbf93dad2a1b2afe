"""Stands in for lenspyx.remapping.deflection_028."""

import zlib
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray, RealArray, TebLike
from spinlens.compat import _peers
from spinlens.compat.lenspyx import _alms, cachers, utils, utils_hp
from spinlens.compat.lenspyx._pixels import Pixels
from spinlens.compat.lenspyx.remapping.utils_geom import Geom, pbdGeometry, pbounds
from spinlens.deflection import Deflection
from spinlens.grids import Points
from spinlens.transforms import alm2map

__all__ = ["ctype", "deflection", "ducc_sht_mode", "get_spin_lower", "get_spin_raise", "rtype"]

__getattr__ = _peers.missing_from(__name__)

_PRECISIONS = [(np.float32, np.complex64), (np.float64, np.complex128), (np.longdouble,) * 2]

ctype = {key: pair for real, pair in _PRECISIONS for key in (np.dtype(real), real)}
"""The complex type of each real type or dtype. As in lenspyx, longdouble is its own."""
rtype = {key: real for real, pair in _PRECISIONS for key in (np.dtype(pair), pair)}
"""The reverse of `ctype`."""


def ducc_sht_mode(gclm: TebLike, spin: int) -> str:
    """The `mode` of Geom's transforms that suits these coefficients."""
    return "GRAD_ONLY" if spin and len(_arguments.rows("gclm", gclm) or [gclm]) == 1 else "STANDARD"


def get_spin_raise(s: int, lmax: int) -> RealArray:
    """At each l, the factor by which ð turns a harmonic of spin s into one of spin s + 1."""
    l = np.arange(lmax + 1.0)
    return np.sqrt((l * (l + 1) - s * (s + 1)) * (l >= abs(s)))


def get_spin_lower(s: int, lmax: int) -> RealArray:
    """The same for the operator that lowers the spin."""
    return -get_spin_raise(-s, lmax)


@dataclass(frozen=True)
class _Plan:
    """What follows from a deflection's attributes, and the checksums that they had."""

    checksums: list[Any]
    pixels: Pixels
    operator: Deflection

    def rotating(self, polrot: bool) -> Deflection:
        return self.operator if polrot else self.operator.without_transport()


class deflection:
    """Lensing by one deflection onto one set of rings.

    A field is one row, or with a spin a gradient and perhaps a curl. An `mmax` of None is lmax.
    Each call uses `dlm`, `dclm` and `geom` as they are then, even if they were changed in place.

    Args:
        lens_geom: the rings.
        dglm: √(l (l + 1)) φ_lm.
        mmax_dlm: of `dglm` and `dclm`.
        numthreads: 0 or less for the default.
        cacher: is kept as an attribute. Nothing is stored in it.
        dclm: √(l (l + 1)) Ω_lm.
        epsilon: the relative rms error, from 1e-12.
        verbosity: has no effect.
        single_prec: whether lensed results are single precision, where `epsilon` is above 1e-6.
        planned: has no effect, since plans are always kept.
    """

    _scalar_axes: tuple[int, ...] = ()
    _last_plan: _Plan | None = None

    def __init__(
        self,
        lens_geom: Geom,
        dglm: ArrayLike,
        mmax_dlm: int | None,
        numthreads: int = 0,
        cacher: cachers.cacher | None = None,
        dclm: ArrayLike | None = None,
        epsilon: float = 1e-5,
        verbosity: int = 0,
        single_prec: bool = True,
        planned: bool = False,
    ) -> None:
        self.geom, self.dlm, self.dclm = lens_geom, dglm, dclm
        self.lmax_dlm, self.mmax_dlm = _alms.limits("dglm", dglm, mmax_dlm)
        self.pbgeom = pbdGeometry(lens_geom, pbounds(0, 2 * np.pi))
        self.sht_tr = _peers.thread_count(numthreads) or _core.default_threads()
        self.cacher = cachers.cacher_mem(safe=False) if cacher is None else cacher
        self.epsilon, self.verbosity, self.planned = epsilon, verbosity, planned
        self.single_prec = single_prec and _peers.tolerance(epsilon) > _alms.SINGLE_ABOVE
        self.tim = utils.timer(False)

    @property
    def sig_d(self) -> float:
        """The rms deflection. As in lenspyx, its square is divided by √2 if there is a curl."""
        rows = [np.asarray(row) for row in (self.dlm, self.dclm) if row is not None]
        power = sum(utils_hp.alm2cl(row, None, None, self.mmax_dlm, None) for row in rows)
        modes = 2 * np.arange(np.size(power)) + 1
        area = 4 * np.pi * self.geom.fsky()
        return float(np.sqrt(np.sum(modes * power) / area / np.sqrt(len(rows))))

    def change_dlm(
        self, dlm: Any, mmax_dlm: int | None, cacher: cachers.cacher | None = None
    ) -> "deflection":
        """The same options with another deflection, which is (gradient, curl or None)."""
        if len(dlm) != 2:
            raise ValueError(f"dlm has the length {len(dlm)}, but must be (gradient, curl or None)")
        options = self.epsilon, self.verbosity, self.single_prec, self.planned
        return type(self)(self.geom, dlm[0], mmax_dlm, self.sht_tr, cacher, dlm[1], *options)

    def change_geom(self, lens_geom: Geom, cacher: cachers.cacher | None = None) -> "deflection":
        """The same deflection on other rings.

        As in lenspyx, the result is of this older version, and has the default `single_prec`.
        """
        options = self.sht_tr, cacher, self.dclm, self.epsilon, self.verbosity
        return deflection(lens_geom, self.dlm, self.mmax_dlm, *options, planned=self.planned)

    def gclm2lenmap(
        self,
        gclm: TebLike,
        mmax: int | None,
        spin: int,
        backwards: bool,
        polrot: bool = True,
        ptg: ArrayLike | None = None,
    ) -> NDArray[Any]:
        """The lensed maps. Without `polrot`, a field with spin is not transported to its pixel.

        The two maps of such a field are interleaved in memory. `ptg`, of shape (npix, 2), replaces
        the colatitudes and longitudes of the sources.
        """
        if backwards:
            raise NotImplementedError(_peers.refusal("gclm2lenmap with backwards"))
        field = _alms.field("gclm", gclm, mmax, spin)
        plan = self._plan_without_gaps("gclm2lenmap")
        if ptg is None:
            maps = plan.rotating(polrot).lens(field, spin=spin, threads=self.sht_tr)
        else:
            sources = _arguments.real_array("ptg", ptg)
            if sources.shape[1:] != (2,) or (spin and len(sources) != plan.pixels.extent):
                raise ValueError(f"ptg has the shape {sources.shape}, but must be (npix, 2)")
            angle = plan.operator.sources(threads=self.sht_tr)[2] if spin and polrot else 0
            maps = self._at_sources(field, spin, sources[:, 0], sources[:, 1], angle, self.epsilon)
        single = self.single_prec or _alms.is_single(gclm)
        if spin:
            return _alms.interleaved(maps, single)
        return _alms.in_precision(maps.reshape(*self._scalar_axes, -1), single)

    def gclm2lenpixs(
        self, gclm: TebLike, mmax: int | None, spin: int, pixs: ArrayLike, polrot: bool = True
    ) -> Any:
        """Some pixels of the lensed maps, from a synthesis at their sources that is good to 1e-12.

        With a spin and `polrot`, the two rows are a tuple.
        """
        field = _alms.field("gclm", gclm, mmax, spin)
        sources = self._plan_without_gaps("gclm2lenpixs").operator.sources(threads=self.sht_tr)
        theta, phi, angle = (row[np.atleast_1d(pixs)] for row in sources)
        values = self._at_sources(field, spin, theta, phi, angle if polrot else 0, 1e-12)
        if spin and polrot:
            return tuple(values)
        return _alms.in_precision(values.squeeze(), _alms.is_single(gclm))

    def lenmap2gclm(
        self,
        points: ArrayLike,
        spin: int,
        lmax: int,
        mmax: int | None,
        gclm_out: NDArray[Any] | None = None,
        sht_mode: str = "STANDARD",
    ) -> NDArray[Any]:
        """The transpose of `gclm2lenmap` without `polrot`, in the precision of `points`.

        It applies neither quadrature weights nor the transport, just as lenspyx's does not.
        """
        gradient_only = _alms.is_gradient_only("sht_mode", sht_mode, spin)
        operator = self._plan_without_gaps("lenmap2gclm").rotating(False)
        maps = np.atleast_2d(_arguments.bare("points", points))
        if np.iscomplexobj(maps):
            maps = np.concatenate([maps.real, maps.imag] if spin else [maps.real])
        maps = _arguments.real_array("points", maps)
        alms = operator.adjoint(maps, lmax, spin=spin, threads=self.sht_tr)
        single = _alms.is_single(points)
        return _alms.result(alms, mmax, gradient_only, single, gclm_out, "gclm_out").squeeze()

    def lensgclm(
        self,
        gclm: TebLike,
        mmax: int | None,
        spin: int,
        lmax_out: int,
        mmax_out: int | None,
        gclm_out: NDArray[Any] | None = None,
        backwards: bool = False,
        nomagn: bool = False,
        polrot: bool = True,
        out_sht_mode: str = "STANDARD",
    ) -> NDArray[Any]:
        """The lensed coefficients, by the rings' quadrature.

        `backwards` gives the transpose, and with `nomagn` the inverse. `gclm_out` may be `gclm`.
        "GRAD_ONLY" leaves out the result's curl.
        """
        if nomagn and not backwards:
            raise ValueError("nomagn asks for the inverse of lensing, so it needs backwards=True")
        gradient_only = _alms.is_gradient_only("out_sht_mode", out_sht_mode, spin)
        field = _alms.field("gclm", gclm, mmax, spin)
        single = _alms.is_single(gclm)
        if self._is_identity():
            alms = _resized(field, lmax_out)
        else:
            single = single or self.single_prec
            operator = self._plan().rotating(polrot)
            back = operator.delens_alm if nomagn else operator.adjoint_alm
            remap = back if backwards else operator.lens_alm
            alms = remap(field, lmax_out, spin=spin, threads=self.sht_tr)
        return _alms.result(alms, mmax_out, gradient_only, single, gclm_out, "gclm_out").squeeze()

    def dlm2A(self) -> NDArray[Any]:
        """A map of the Jacobian of the deflection, in the precision of `dlm`."""
        plan = self._plan()
        maps = plan.pixels.scatter(plan.operator.jacobian(threads=self.sht_tr)[None])
        return _alms.in_precision(maps[0], _alms.is_single(self.dlm))

    def _plan(self) -> _Plan:
        geom, threads = self.geom, self.sht_tr
        arrays = self.dlm, self.dclm, geom.theta, geom.phi0, geom.nph, geom.ofs, geom.weight
        checksums = [self.mmax_dlm, self.epsilon, *map(_checksum, arrays)]
        if (plan := self._last_plan) and plan.checksums == checksums:
            return plan
        plan = self._last_plan = None  # Frees its tables before the new ones are made.
        pixels, epsilon = Pixels(geom), _peers.tolerance(self.epsilon)
        phi = _alms.potential("dglm", self.dlm, self.mmax_dlm, threads)
        curl = _alms.potential("dclm", self.dclm, self.mmax_dlm, threads, is_curl=True)
        operator = Deflection(phi, pixels.grid, curl_alm=curl, epsilon=epsilon, threads=threads)
        plan = self._last_plan = _Plan(checksums, pixels, operator)
        return plan

    def _plan_without_gaps(self, call: str) -> _Plan:
        if (plan := self._plan()).pixels.has_gaps:
            what = f"{call} on rings with gaps between them. Restrict with update_ringstart=True"
            raise NotImplementedError(_peers.refusal(what))
        return plan

    def _at_sources(
        self, field: Any, spin: int, theta: RealArray, phi: RealArray, angle: Any, epsilon: float
    ) -> RealArray:
        tolerance = _peers.tolerance(epsilon)
        maps = alm2map(field, Points(theta, phi), spin=spin, epsilon=tolerance, threads=self.sht_tr)
        if spin:
            turned = np.exp(1j * spin * angle) * (maps[0] + 1j * maps[1])
            maps[0], maps[1] = turned.real, turned.imag
        return maps

    def _is_identity(self) -> bool:
        """With no deflection on the whole sky, lenspyx skips the rings and their quadrature."""
        rows = [np.asarray(row) for row in (self.dlm, self.dclm) if row is not None]
        return abs(self.geom.fsky() - 1) < 1e-6 and not any(row.any() for row in rows)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_last_plan": None}

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(_peers.refusal(f"lenspyx's deflection.{name}"))


def _checksum(values: ArrayLike | None) -> tuple[Any, ...] | None:
    """It shows a change in place at a small part of a lensing's cost, and needs no copy."""
    if values is None:
        return None
    array = np.ascontiguousarray(values)
    return array.dtype, array.shape, zlib.crc32(array.data)


def _resized(field: list[ComplexArray | None], lmax: int) -> ComplexArray:
    rows = [np.zeros(1, complex) if row is None else row for row in field]
    return np.array([utils_hp.alm_copy(row, None, lmax, lmax) for row in rows])
