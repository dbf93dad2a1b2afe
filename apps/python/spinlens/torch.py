"""Lensing as a differentiable function of PyTorch."""

from collections.abc import Iterable
from typing import Any

import torch

from spinlens._differentiable import Lensing
from spinlens.grids import Grid


def _arrays(tensors: Iterable[torch.Tensor]) -> list[Any]:
    return [tensor.numpy(force=True) for tensor in tensors]


class _Lens(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, lensing: Lensing, *inputs: torch.Tensor) -> torch.Tensor:
        context.lensing = lensing
        context.save_for_backward(*inputs)
        context.save_for_forward(*inputs)
        return torch.as_tensor(lensing.maps(_arrays(inputs)), device=inputs[0].device)

    @staticmethod
    def jvp(context: Any, *steps: Any) -> torch.Tensor:
        inputs = context.saved_tensors
        change = context.lensing.change(_arrays(inputs), _arrays(steps[1:]))
        return torch.as_tensor(change, device=inputs[0].device)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *maps: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        inputs = context.saved_tensors
        gradients = context.lensing.gradients(_arrays(inputs), *_arrays(maps))
        return None, *(torch.as_tensor(g, device=x.device) for g, x in zip(gradients, inputs))


@torch.compiler.disable
def lens(
    teb: Any,
    phi_alm: Any,
    grid: Grid,
    *,
    curl_alm: Any = None,
    spin: int | None = None,
    epsilon: float | None = None,
    threads: int = 0,
) -> torch.Tensor:
    """`Deflection.lens`, with first derivatives in the fields and in the potentials.

    It works under `torch.compile`, and computes on the CPU in the precision of `teb`.
    """
    given = [torch.as_tensor(x) for x in (teb, phi_alm, curl_alm) if x is not None]
    dtype = torch.promote_types(given[0].dtype, torch.complex64)
    lensing = Lensing(grid, spin, epsilon, threads)
    lensing.shape(given[0])
    return _Lens.apply(lensing, *(x.to(dtype) for x in given))
