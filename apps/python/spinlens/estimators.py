"""Quadratic estimators of the lensing and curl potentials."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spinlens import _arguments, _core
from spinlens._arguments import ComplexArray, Device, Precision, RealArray, TebLike
from spinlens._estimator_checks import InputChecks
from spinlens.spectra import NAMES, spectrum_rows

# Each with the fields that it uses, in the extension's order.
ESTIMATORS = {
    "tt": "T",
    "te": "TE",
    "tb": "TB",
    "ee": "E",
    "eb": "EB",
    "p": "EB",
    "mv": "TEB",
    "gmv": "TEB",
}


class QuadraticEstimator:
    """Estimates φ and the curl Ω from the T, E and B of a full sky.

    It keeps its tables from call to call. Threads may share one. It warns if the spectra and the
    data seem to differ in their unit or their scaling.

    Args:
        cl: the weights "TT", "EE" and "TE", as raw C_l from l = 0. The lensed spectra serve.
        total_cl: "TT", "EE" and "BB" of the data with their noise. Their "TE" is that of `cl`
            unless it is given here. An estimator needs only the spectra of its own fields.
            Infinity gives a multipole of that field no weight.
        lmin: the first multipole of the data that is used.
        lmax: the last. What the spectra hold outside this range does not matter.
        estimator: "tt", "te", "tb", "ee", "eb", "p" for the last two together, or "mv" for all.
            "gmv" also takes all, but filters T and E jointly.
        lmax_phi: where the estimates end. By default, at `lmax`.
        epsilon: from 1e-12 to 1e-3, and 1e-10 by default. It bounds the relative error of each
            transform.
        precision: "float32" computes in single precision, reads arrays of that precision without a
            copy, and returns such arrays. `epsilon` is then 1e-5 by default, and at least 2e-6.
        device: "gpu" computes on an NVIDIA GPU.
        threads: 0 for the default.
    """

    def __init__(
        self,
        cl: Mapping[str, ArrayLike],
        total_cl: Mapping[str, ArrayLike],
        lmin: int,
        lmax: int,
        *,
        estimator: str = "mv",
        lmax_phi: int | None = None,
        epsilon: float | None = None,
        precision: Precision = "float64",
        device: Device = "cpu",
        threads: int = 0,
    ) -> None:
        numbers, epsilon = _arguments.accuracy(precision, epsilon, 1e-10)
        self._form = _arguments.form_of(precision, device).on_host
        self._name = _arguments.choice("estimator", estimator, ESTIMATORS)
        lmin, lmax = _arguments.integer("lmin", lmin), _arguments.band_limit(lmax)
        self._lmax_phi = lmax if lmax_phi is None else _arguments.integer("lmax_phi", lmax_phi)
        self._threads = _arguments.thread_count(threads)
        weights, _ = spectrum_rows("cl", cl, "lensed_scalar", finite=False)
        weights[~np.isfinite(weights[:, 0]), 0] = 0  # Dividing by l (l + 1) leaves this.
        total, given = spectrum_rows("total_cl", total_cl, "total", finite=False)
        if "TE" not in given:
            shared = min(weights.shape[1], total.shape[1])
            total[NAMES.index("TE"), :shared] = weights[NAMES.index("TE"), :shared]
        self._native = _core.estimator(
            (_core.spectra(weights), _core.spectra(total)),
            list(ESTIMATORS).index(estimator),
            (lmin, lmax, self._lmax_phi),
            epsilon,
            numbers,
            _core.Device[device],
            self._threads,
        )
        self._checks = InputChecks(weights, total, ESTIMATORS[estimator], (lmin, lmax))

    @property
    def norm(self) -> RealArray:
        """One over the response, for φ and Ω: (2, lmax_phi + 1). Zero where there is none."""
        return self._native.norm()

    @property
    def n0(self) -> RealArray:
        """The power of the estimates of a Gaussian sky with `total_cl`, shaped like `norm`."""
        return self._native.n0()

    def __call__(
        self,
        teb: TebLike,
        other_teb: TebLike | None = None,
        *,
        filtered: bool = False,
        threads: int = 0,
    ) -> ComplexArray:
        """The normalized estimates of φ and Ω, as two rows of coefficients up to `lmax_phi`.

        Args:
            teb: T, E and B without their beam, up to `lmax` or beyond. None is a field of zeros.
                T alone serves "tt".
            other_teb: a second sky. Each gives one leg, and the two orders are averaged.
            filtered: whether the fields have been divided by their covariance already.
            threads: 0 for the constructor's.
        """
        if not isinstance(filtered, bool | np.bool_):
            raise TypeError(f"filtered is {filtered!r}, but must be True or False")
        skies = [self._fields("teb", teb)]
        if other_teb is not None:
            skies.append(self._fields("other_teb", other_teb))
        estimates = _arguments.empty_alms((2,), self._lmax_phi, self._form.single)
        self._native.estimate(skies, list(estimates), bool(filtered), self._count(threads))
        for name, sky in zip(("teb", "other_teb"), skies):
            self._checks.check_sky(name, sky, bool(filtered))
        return estimates

    def memory(self, *, threads: int = 0) -> int:
        """The peak bytes of an estimate, without its arguments and its result."""
        return self._native.memory(self._count(threads))

    def _count(self, threads: int) -> int:
        return _arguments.thread_count(threads) or self._threads

    def _fields(self, name: str, values: TebLike) -> list[ComplexArray | None]:
        fields, axes = _arguments.teb(values, name, self._form)
        if axes != (3,) and self._name != "tt":
            raise ValueError(f"{name} is T alone, but the estimator {self._name} needs T, E and B")
        return fields

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("a QuadraticEstimator cannot be pickled. Send its spectra instead")
