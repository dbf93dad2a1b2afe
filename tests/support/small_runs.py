"""Small runs of the `spinlens` command, for the tests of its files, inputs and instrument."""

import json

import h5py
import numpy as np

LMAX, L = 24, 32


def words(directory, keys):
    """The arguments of a run. Keys are dotted, with __ for the dot."""
    defaults = {"lmax": LMAX, "lmax_buffer": L - LMAX, "output__directory": str(directory)}
    return [
        word
        for key, value in (defaults | keys).items()
        for word in ("--set", f"{key.replace('__', '.')}={json.dumps(value, ensure_ascii=False)}")
    ]


def run(cli, directory, products, status=0, **keys):
    return cli("run", *words(directory, {"output__products": products} | keys), status=status)


def read(directory, product, index=0):
    with h5py.File(directory / f"sim_{index:05d}.h5") as file:
        return file[product]["data"][()]


def relative_error(found, expected):
    assert np.shape(found) == np.shape(expected)
    return np.linalg.norm(np.asarray(found) - expected) / np.linalg.norm(expected)
