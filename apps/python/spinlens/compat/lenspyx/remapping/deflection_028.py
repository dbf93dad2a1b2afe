"""Stands in for lenspyx.remapping.deflection_028."""

import os
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spinlens import _arguments
from spinlens._arguments import ComplexArray, RealArray, TebLike
from spinlens.compat import _peers
from spinlens.compat.lenspyx import _alms, cachers, utils, utils_hp
from spinlens.compat.lenspyx._pixels import Pixels
from spinlens.compat.lenspyx.remapping.utils_geom import Geom, pbdGeometry, pbounds
from spinlens.deflection import Deflection

__all__ = ["deflection"]

__getattr__ = _peers.missing_from(__name__)

_DEFINING = ("geom", "dlm", "dclm", "mmax_dlm", "epsilon")
_DERIVED = ("_pixels", "_operator")


class deflection:
    """Lensing by one deflection onto one set of rings.

    A field is one row, or with a spin a gradient and perhaps a curl. An `mmax` of None is lmax.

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
        self.sht_tr = _peers.thread_count(numthreads) or _default_threads()
        self.cacher = cachers.cacher_mem(safe=False) if cacher is None else cacher
        self.epsilon, self.verbosity, self.planned = epsilon, verbosity, planned
        self.single_prec = single_prec and _peers.tolerance(epsilon) > _alms.SINGLE_ABOVE
        self.tim = utils.timer(False)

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
        ptg: None = None,
    ) -> NDArray[Any]:
        """The lensed maps. Without `polrot`, a field with spin is not transported to its pixel."""
        if backwards or ptg is not None:
            raise NotImplementedError(_peers.refusal("gclm2lenmap with backwards or ptg"))
        self._require_no_gaps("gclm2lenmap")
        field = _alms.field("gclm", gclm, mmax, spin)
        maps = self._rotating(polrot).lens(field, spin=spin, threads=self.sht_tr)
        shaped = maps if spin else maps.reshape(*self._scalar_axes, -1)
        return _alms.in_precision(shaped, self.single_prec or _alms.is_single(gclm))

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
        self._require_no_gaps("lenmap2gclm")
        maps = np.atleast_2d(_arguments.bare("points", points))
        if np.iscomplexobj(maps):
            maps = np.concatenate([maps.real, maps.imag] if spin else [maps.real])
        maps = _arguments.real_array("points", maps)
        alms = self._rotating(False).adjoint(maps, lmax, spin=spin, threads=self.sht_tr)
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
            operator = self._rotating(polrot)
            back = operator.delens_alm if nomagn else operator.adjoint_alm
            remap = back if backwards else operator.lens_alm
            alms = remap(field, lmax_out, spin=spin, threads=self.sht_tr)
        return _alms.result(alms, mmax_out, gradient_only, single, gclm_out, "gclm_out").squeeze()

    def dlm2A(self) -> RealArray:
        """A map of the Jacobian of the deflection."""
        jacobian: RealArray = self._pixels.scatter(
            self._operator.jacobian(threads=self.sht_tr)[None]
        )[0]
        return jacobian

    @cached_property
    def _pixels(self) -> Pixels:
        return Pixels(self.geom)

    @cached_property
    def _operator(self) -> Deflection:
        threads, epsilon = self.sht_tr, _peers.tolerance(self.epsilon)
        phi = _alms.potential("dglm", self.dlm, self.mmax_dlm, threads)
        curl = _alms.potential("dclm", self.dclm, self.mmax_dlm, threads, is_curl=True)
        return Deflection(phi, self._pixels.grid, curl_alm=curl, epsilon=epsilon, threads=threads)

    def _is_identity(self) -> bool:
        """With no deflection on the whole sky, lenspyx skips the rings and their quadrature."""
        rows = [np.asarray(row) for row in (self.dlm, self.dclm) if row is not None]
        return abs(self.geom.fsky() - 1) < 1e-6 and not any(row.any() for row in rows)

    def _require_no_gaps(self, call: str) -> None:
        if self._pixels.has_gaps:
            what = f"{call} on rings with gaps between them. Restrict with update_ringstart=True"
            raise NotImplementedError(_peers.refusal(what))

    def _rotating(self, polrot: bool) -> Deflection:
        return self._operator if polrot else self._operator.without_transport()

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _DEFINING:
            for derived in _DERIVED:
                vars(self).pop(derived, None)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _DERIVED}

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(_peers.refusal(f"lenspyx's deflection.{name}"))


def _default_threads() -> int:
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]
    if asked.isdecimal() and int(asked):
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _resized(field: list[ComplexArray | None], lmax: int) -> ComplexArray:
    rows = [np.zeros(1, complex) if row is None else row for row in field]
    return np.array([utils_hp.alm_copy(row, None, lmax, lmax) for row in rows])
