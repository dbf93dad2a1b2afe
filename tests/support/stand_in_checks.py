"""Compares what a stand-in returns with what its peer does."""

import inspect

import numpy as np
from package_support import relative_error


def assert_alike(ours, expected, tolerance=1e-9):
    """The same containers, shapes and dtypes, and the same values to the precision they have."""
    assert type(ours) is type(expected), (type(ours), type(expected))
    if isinstance(expected, dict):
        assert list(ours) == list(expected)
        assert_alike(list(ours.values()), list(expected.values()), tolerance)
    elif isinstance(expected, list | tuple):
        for own, other in zip(ours, expected, strict=True):
            assert_alike(own, other, tolerance)
    elif isinstance(expected, np.ndarray | float):
        assert np.result_type(ours) == np.result_type(expected), "the dtypes differ"
        assert np.shape(ours) == np.shape(expected), (np.shape(ours), np.shape(expected))
        if np.result_type(expected) in (np.float32, np.complex64):
            tolerance = max(tolerance, 3e-5)
        if np.result_type(expected).kind in "fc" and np.any(expected):
            error = relative_error(ours, expected)
            assert error < tolerance, error
        else:
            assert np.array_equal(ours, expected)
    else:
        assert ours == expected, (ours, expected)


def parameters(function):
    """The names and defaults, in order."""
    return [
        (name, tuple(own.default) if isinstance(own.default, list) else own.default)
        for name, own in inspect.signature(function).parameters.items()
    ]
