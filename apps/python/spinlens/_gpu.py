"""Arrays of CuPy and PyTorch, which an operator on the GPU reads and writes in place."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

_DLPACK_CUDA = 2


def holds(values: Any) -> bool:
    """Whether this is an array in a GPU's memory."""
    if type(values) is np.ndarray or not hasattr(values, "__dlpack_device__"):
        return False
    return int(values.__dlpack_device__()[0]) == _DLPACK_CUDA


def first_held(arrays: Iterable[Any]) -> Any:
    """The first of them that lies on the GPU, or None."""
    return next(filter(holds, arrays), None)


def dtype_name(values: Any) -> str:
    return str(getattr(values, "dtype", None)).removeprefix("torch.")


def _library(array: Any) -> Any:
    for name, kind in (("cupy", "ndarray"), ("torch", "Tensor")):
        if name in sys.modules and isinstance(array, getattr(sys.modules[name], kind)):
            return sys.modules[name]
    raise TypeError(
        f"an array of type {type(array).__name__} lies on the GPU, but only those of CuPy and "
        "PyTorch are read there. cupy.from_dlpack converts it"
    )


def contiguous(values: Any, dtype: type) -> Any:
    """An array or a list of rows, as one plain array on the GPU."""
    is_list = isinstance(values, list | tuple)
    library = _library(first_held(values) if is_list else values)
    array = library.stack(values) if is_list else values
    if library.__name__ == "cupy":
        return library.ascontiguousarray(array, dtype)
    if array.requires_grad:
        raise ValueError("a tensor requires a gradient, which the result would not carry")
    return (
        array.resolve_conj().resolve_neg().to(getattr(library, np.dtype(dtype).name)).contiguous()
    )


def empty_like(array: Any, shape: tuple[int, ...], dtype: type) -> Any:
    library = _library(array)
    if library.__name__ == "cupy":
        return library.empty(shape, dtype)
    return array.new_empty(shape, dtype=getattr(library, np.dtype(dtype).name))
