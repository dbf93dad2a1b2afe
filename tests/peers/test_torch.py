"""spinlens.torch, by PyTorch's own checks of derivatives."""

import numpy as np
import pytest
import spinlens
from package_support import random_potential, random_teb, relative_error

torch = pytest.importorskip("torch", reason="PyTorch is not installed. `.ci/run torch` tests it")

GRID = spinlens.Healpix(1)
ARRAYS = (random_teb(3), random_potential(2), random_potential(4, seed=2))


def lens(teb, phi, curl):
    return spinlens.torch.lens(teb, phi, GRID, curl_alm=curl, epsilon=1e-12, threads=1)


def inputs():
    return [torch.tensor(array, requires_grad=True) for array in ARRAYS]


def test_both_modes_pass_the_checks_of_pytorch():
    assert torch.autograd.gradcheck(lens, inputs(), atol=1e-6, rtol=1e-6, check_forward_ad=True)
    expected = spinlens.lens(ARRAYS[0], ARRAYS[1], GRID, curl_alm=ARRAYS[2], method="direct")
    assert relative_error(lens(*inputs()).detach().numpy(), expected) < 1e-11


def test_a_compiled_function_has_the_same_gradients():
    def loss(*given):
        return (lens(*(2 * x for x in given)) ** 3).sum()

    plain, compiled = inputs(), inputs()
    loss(*plain).backward()
    torch.compile(loss, backend="aot_eager")(*compiled).backward()
    for one, other in zip(plain, compiled):
        assert relative_error(other.grad.numpy(), one.grad.numpy()) < 1e-12


def test_single_precision_and_a_spin_are_followed():
    fields = torch.tensor(ARRAYS[0][1:].astype(np.complex64), requires_grad=True)
    maps = spinlens.torch.lens(fields, ARRAYS[1], GRID, spin=1)
    maps.sum().backward()
    assert (maps.dtype, fields.grad.dtype) == (torch.float32, torch.complex64)
    expected = spinlens.Deflection(ARRAYS[1], GRID).lens(ARRAYS[0][1:], spin=1)
    assert relative_error(maps.detach().numpy(), expected) < 1e-5
