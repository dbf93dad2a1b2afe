"""Lensing and its two derivatives on numpy arrays, as the frameworks' wrappers need them.

The inputs are the fields, φ and perhaps the curl. Each is a point in a space of real and imaginary
parts, so a gradient here is the derivative in the real part plus i times that in the other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spinlens import _core, _fields
from spinlens._arguments import ComplexArray, RealArray
from spinlens.deflection import Deflection
from spinlens.grids import Grid


def _counting_both_signs(gradient: ComplexArray, like: ComplexArray) -> ComplexArray:
    """A coefficient with m > 0 also stands for that with -m. The result ends where `like` does."""
    lmax = _core.alm_lmax(like.shape[-1])
    m, l = np.triu_indices(_core.alm_lmax(gradient.shape[-1]) + 1)
    return (gradient * np.where(m > 0, 2, 1))[..., l <= lmax].astype(like.dtype)


@dataclass(frozen=True, eq=False)
class Lensing:
    grid: Grid
    spin: int | None
    epsilon: float | None
    threads: int

    def shape(self, alm: Any) -> tuple[int, ...]:
        """That of the maps. Raises ValueError for fields of a wrong shape."""
        axes = tuple(alm.shape[:-1])
        if len(alm.shape) == 0 or all(kind.axes != axes for kind in _fields.kinds_of(self.spin)):
            raise ValueError(
                f"teb has the shape {tuple(alm.shape)}, which is not that of "
                + ("T, or of T, E and B" if self.spin is None else f"a field of spin {self.spin}")
            )
        return (*axes, *self.grid.shape)

    def maps(self, inputs: Sequence[ComplexArray]) -> RealArray:
        return self._deflection(inputs).lens(inputs[0], spin=self.spin)

    def change(self, inputs: Sequence[ComplexArray], steps: Sequence[ComplexArray]) -> RealArray:
        deflection = self._deflection(inputs)
        maps = deflection.lens(steps[0], spin=self.spin)
        maps += deflection.jvp(inputs[0], *steps[1:], spin=self.spin)
        return maps

    def gradients(self, inputs: Sequence[ComplexArray], maps: RealArray) -> list[ComplexArray]:
        deflection, alm = self._deflection(inputs), inputs[0]
        found = [
            deflection.adjoint(maps, _core.alm_lmax(alm.shape[-1]), spin=self.spin),
            *deflection.vjp(alm, maps, spin=self.spin),
        ]
        return [_counting_both_signs(*pair) for pair in zip(found, inputs)]

    def _deflection(self, inputs: Sequence[ComplexArray]) -> Deflection:
        return Deflection(
            inputs[1],
            self.grid,
            curl_alm=inputs[2] if len(inputs) > 2 else None,
            epsilon=self.epsilon,
            precision="float32" if inputs[0].dtype == np.complex64 else "float64",
            threads=self.threads,
        )
