"""Records what a release makes, so that the tests can make the same again with today's code.

Each release has a folder whose `record.py` lists its campaigns, digests and calls. A record must
never be made by a later release. To make one, put the release's command on PATH and its package on
PYTHONPATH, and run this script.
"""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import spinlens
from numpy.typing import NDArray

RELEASES = Path(__file__).resolve().parent

Keys = dict[str, Any]
# A call's name, the error that it promises relative to the rms, and the call.
Call = tuple[str, float, Callable[[], Any]]

TINY = {"lmax": 6, "lmax_buffer": 4}
ROUNDING = 1e-13
ALM_EPSILON = 1e-3


def record_of(version: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location("record", RELEASES / version / "record.py")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def arguments(keys: Keys, directory: str) -> list[str]:
    """The words of `spinlens run` for a config."""
    keys = keys | {"output.directory": directory}
    flat: Keys = {}
    for key, value in keys.items():
        is_section = isinstance(value, dict) and "." not in key
        flat |= {f"{key}.{k}": v for k, v in value.items()} if is_section else {key: value}
    return ["run", *(w for k, v in flat.items() for w in ("--set", f"{k}={json.dumps(v)}"))]


def digest_of(command: str | Path, keys: Keys, folder: Path) -> str | None:
    """The digest that a run records, or None if it refuses the config. It makes no realization."""
    words = [*arguments(TINY | keys, "digest"), "--shard", "1/2"]
    done = subprocess.run([command, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode in (0, 2), done.stderr
    if done.returncode == 2:
        return None
    record = (folder / "digest/campaign.yaml").read_text()
    shutil.rmtree(folder / "digest")
    return re.findall(r'config_digest: "(\w+)"', record)[0]


def noise(seed: int, *shape: int) -> NDArray[np.complex128]:
    """RandomState is the generator whose numbers numpy promises never to change."""
    generator = np.random.RandomState(seed)
    return generator.standard_normal(shape) + 1j * generator.standard_normal(shape)


def degrees_of(lmax: int) -> NDArray[np.int64]:
    return np.concatenate([np.arange(m, lmax + 1) for m in range(lmax + 1)])


def real_fields(seed: int, lmax: int) -> NDArray[np.complex128]:
    l = degrees_of(lmax)
    alms = noise(seed, 3, l.size) * (l >= 2)
    alms[:, : lmax + 1] = alms[:, : lmax + 1].real
    return alms


def tolerance(product: str, epsilon: float = 1e-7) -> float:
    """What a product promises. Zero stands for a draw, whose bits are fixed."""
    if product.startswith(("lensed_alm", "lensed_cl", "observed_map", "phi_estimate")):
        return ALM_EPSILON
    if product.endswith("_alm"):
        return 0
    return ROUNDING if product.endswith("_cl") else epsilon


def product_of(keys: Keys, index: int, product: str) -> NDArray[Any]:
    """The product, or its last part."""
    made = spinlens.Simulator(keys).realization(index, products=[product])
    return made[max(name for name in made if name.startswith(product))]


def sample(call: Callable[[], Any]) -> tuple[NDArray[Any], tuple[int, ...]]:
    """A call's shape, and 100 of its values from all over it, which keeps the record small."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = np.asarray(call())
    places = np.random.RandomState(0).randint(result.size, size=100)
    return result.ravel()[np.sort(places)], result.shape


def write_record(version: str, scratch: Path) -> None:
    record, home = record_of(version), RELEASES / version
    record.write_inputs(scratch)
    for name, keys in (record.CAMPAIGNS | record.FAULTY_CAMPAIGNS).items():
        subprocess.run(["spinlens", *arguments(keys, name), "--quiet"], cwd=scratch, check=True)
        shutil.copytree(scratch / name, home / "campaigns" / name)
    samples = {name: sample(call) for name, _, call in record.calls()}
    values: Keys = {name: values for name, (values, _) in samples.items()}
    np.savez_compressed(home / "calls.npz", **values)
    digests = [digest_of("spinlens", keys, scratch) for keys in record.DIGEST_KEYS]
    assert all(digests), digests
    facts = {
        "instruction_set": spinlens.instruction_set(),
        "digests": digests,
        "shapes": {name: " ".join(map(str, shape)) for name, (_, shape) in samples.items()},
    }
    (home / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_record(spinlens.__version__, Path(folder))
