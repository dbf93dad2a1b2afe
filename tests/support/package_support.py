"""Inputs and measures that the tests of the Python package share."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import spinlens


def degrees(lmax):
    """The l of each coefficient of a real field."""
    return np.concatenate([np.arange(m, lmax + 1) for m in range(lmax + 1)])


def complex_noise(shape, seed=0):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def random_teb(lmax, seed=0):
    l = degrees(lmax)
    teb = complex_noise((3, l.size), seed) * (l >= 2)
    teb[:, : lmax + 1] = teb[:, : lmax + 1].real
    return teb


def random_potential(lmax, seed=1):
    """Its deflections are about a degree."""
    return 0.03 / lmax * random_teb(lmax, seed)[0] / (1 + degrees(lmax))


def relative_error(values, expected):
    assert np.shape(values) == np.shape(expected)
    return np.linalg.norm(np.subtract(values, expected)) / np.linalg.norm(expected)


def worst_row_error(rows, expected):
    """The largest relative error. Unlike max, np.max keeps a NaN, which fails any comparison."""
    return np.max([relative_error(*pair) for pair in zip(rows, expected, strict=True)])


def run_python(code, *, packages=None, env=None, check=True, **options):
    """Runs a script in a new interpreter, which finds the same spinlens or that in `packages`."""
    packages = packages or Path(spinlens.__file__).parents[1]
    paths = os.pathsep.join([str(packages), str(Path(__file__).parent)])
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | {"PYTHONPATH": paths} | (env or {}),
        **options,
    )
    assert not check or done.returncode == 0, done.stderr
    return done
