"""Lensing as a differentiable function of JAX."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jax.typing import ArrayLike

from spinlens._differentiable import Lensing
from spinlens.grids import Grid


def _on_host(function: Any, result: Any, *arguments: Any) -> Any:
    def call(*given: Any) -> Any:
        return function(*jax.tree.map(np.asarray, given))

    return jax.pure_callback(call, result, *arguments, vmap_method="sequential")


def _maps_like(alm: Any, lensing: Lensing) -> Any:
    return jax.core.ShapedArray(lensing.shape(alm), jnp.finfo(alm.dtype).dtype)


def _halves(arguments: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    return arguments[: len(arguments) // 2], arguments[len(arguments) // 2 :]


def _change(*arguments: Any, lensing: Lensing) -> Any:
    return _on_host(lensing.change, _maps_like(arguments[0], lensing), *_halves(arguments))


# JAX pairs a cotangent with a tangent without a conjugate.
def _transposed_change(maps: Any, *arguments: Any, lensing: Lensing) -> list[Any]:
    inputs, steps = _halves(arguments)
    gradients = _on_host(lensing.gradients, list(inputs), inputs, ad.instantiate_zeros(maps))
    wanted = [g.conj() if ad.is_undefined_primal(s) else None for g, s in zip(gradients, steps)]
    return [None] * len(inputs) + wanted


def _batched_change(arguments: Any, axes: Any, *, lensing: Lensing) -> tuple[Any, int]:
    mapped = {
        i: jnp.moveaxis(x, axes[i], 0) for i, x in enumerate(arguments) if axes[i] is not None
    }

    def one(own: dict[int, Any]) -> Any:
        return _CHANGE.bind(*(own.get(i, x) for i, x in enumerate(arguments)), lensing=lensing)

    return jax.lax.map(one, mapped), 0


# It takes the inputs and then their steps, and is linear in those. Only a primitive can be
# transposed, and so serve both modes of differentiation.
_CHANGE = Primitive("spinlens_lens_change")
_CHANGE.def_impl(_change)
_CHANGE.def_abstract_eval(lambda alm, *_, lensing: _maps_like(alm, lensing))
mlir.register_lowering(_CHANGE, mlir.lower_fun(_change, multiple_results=False))
ad.primitive_transposes[_CHANGE] = _transposed_change
batching.primitive_batchers[_CHANGE] = _batched_change


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _lens(lensing: Lensing, *inputs: Any) -> Any:
    return _on_host(lensing.maps, _maps_like(inputs[0], lensing), inputs)


@_lens.defjvp
def _lens_with_change(lensing: Lensing, inputs: Any, steps: Any) -> tuple[Any, Any]:
    return _lens(lensing, *inputs), _CHANGE.bind(*inputs, *steps, lensing=lensing)


def lens(
    teb: ArrayLike,
    phi_alm: ArrayLike,
    grid: Grid,
    *,
    curl_alm: ArrayLike | None = None,
    spin: int | None = None,
    epsilon: float | None = None,
    threads: int = 0,
) -> jax.Array:
    """`Deflection.lens`, with first derivatives in the fields and in the potentials.

    It works under `jit` and `vmap`, and computes on the CPU in the precision of `teb`.
    """
    given = [jnp.asarray(x) for x in (teb, phi_alm, curl_alm) if x is not None]
    dtype = jnp.result_type(given[0], jnp.complex64)
    return _lens(Lensing(grid, spin, epsilon, threads), *(x.astype(dtype) for x in given))
