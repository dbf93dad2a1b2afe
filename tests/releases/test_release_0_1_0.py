"""What release 0.1.0 wrote still opens, and what it computed still comes out the same."""

import importlib.util
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import spinlens
from astropy.io import fits
from campaigns import arrays, contents, stamps, status

RELEASE = Path(__file__).parent / "0.1.0"
FACTS = json.loads((RELEASE / "facts.json").read_text())

spec = importlib.util.spec_from_file_location("record", RELEASE / "record.py")
record = importlib.util.module_from_spec(spec)
spec.loader.exec_module(record)

each_campaign = pytest.mark.parametrize("name", record.CAMPAIGNS)


@pytest.fixture(autouse=True)
def released_files(tmp_path, monkeypatch):
    shutil.copytree(RELEASE / "campaigns", tmp_path, dirs_exist_ok=True)
    record.write_tables(tmp_path)
    monkeypatch.chdir(tmp_path)


def assert_agrees(found, released, tolerance, what):
    """Each of the two may be off by the tolerance. Draws may only round differently."""
    assert (found.shape, found.dtype) == (released.shape, released.dtype), what
    if tolerance == 0 and spinlens.instruction_set() == FACTS["instruction_set"]:
        assert np.array_equal(found, released), what
    rounding = 4 * np.finfo(released.dtype).eps
    error = np.linalg.norm(found - released)
    assert error <= 2 * max(tolerance, rounding) * np.linalg.norm(released), what


def fits_array(path):
    with fits.open(path, memmap=False) as hdus:
        if hdus[0].data is not None:
            return hdus[0].data
        if path.stem.endswith("_alm"):
            return np.array([hdu.data["real"] + 1j * hdu.data["imag"] for hdu in hdus[1:-1]])
        return np.array([hdus[1].data[column].ravel() for column in hdus[1].columns.names])


def products(directory):
    """Every array below the directory, by its realization and product, as peers read it."""
    found = {}
    for path in directory.rglob("sim_*.h5"):
        stem = str(path.relative_to(directory).with_suffix(""))
        found |= {(stem, product): array for product, array in arrays(path).items()}
    for path in directory.glob("sim_*.fits"):
        found[path.stem[:9], path.stem[10:]] = fits_array(path)
    return found


def assert_same_products(found, released, keys):
    for (stem, product), array in released.items():
        tolerance = record.tolerance(product, keys.get("lensing.epsilon", 1e-7))
        assert_agrees(found[stem, product], array, tolerance, f"{stem} {product}")


@each_campaign
def test_its_campaigns_are_whole_and_are_not_made_again(cli, tmp_path, name):
    before = contents(tmp_path / name)
    state = status(cli, name, "--verify")
    assert state["finished"] and not state["missing"] and not state["damaged"]
    assert contents(tmp_path / name) == before

    done = cli(*record.arguments(record.CAMPAIGNS[name], name), "--verify")
    assert ": 0 made" in done.stderr and "may have aliased" not in done.stderr
    after = contents(tmp_path / name)
    assert all(after[file] == before[file] for file in before if "sim_" in file)


@each_campaign
def test_its_maps_can_be_drawn(cli, tmp_path, name):
    files = [*(tmp_path / name).rglob("sim_*.h5"), *(tmp_path / name).glob("*_lensed_map.fits")]
    cli("plot", files[0], "--output", "sky.png")
    assert (tmp_path / "sky.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["equiangular_variants", "healpix_hdf5", "nested_fits"])
def test_its_campaigns_can_be_validated(cli, tmp_path, name):

    done = cli("validate", name, "--json", "--report", "report.html")
    assert json.loads(done.stdout)["verdict"] != "fail"
    assert "<svg" in (tmp_path / "report.html").read_text()


@each_campaign
def test_its_campaigns_come_out_the_same_today(cli, tmp_path, name):
    keys = record.CAMPAIGNS[name]
    cli(*record.arguments(keys, "today"))
    today, released = products(tmp_path / "today"), products(tmp_path / name)
    assert released and today.keys() == released.keys()
    assert_same_products(today, released, keys)


@pytest.mark.parametrize("name", ["car_band_hdf5", "car_fits", "equiangular_variants"])
def test_its_campaigns_take_further_realizations_and_products(cli, tmp_path, name):
    keys, released = record.CAMPAIGNS[name], products(tmp_path / name)
    further = ["--set", "campaign.count=2", "--set", "output.products=[kappa_map, lensed_map]"]
    cli(*record.arguments(keys, name), *further)
    assert status(cli, name, "--verify")["finished"] == [0, 1]

    extended = products(tmp_path / name)
    assert all(np.array_equal(extended[key], array) for key, array in released.items())
    cli(*record.arguments(keys, "today"), *further)
    assert_same_products(extended, products(tmp_path / "today"), keys)


def test_a_campaign_that_it_left_unfinished_is_resumed(cli, tmp_path):
    name = "healpix_hdf5"
    released = products(tmp_path / name)
    (tmp_path / name / "sim_00004.h5").unlink()
    kept = stamps(tmp_path / name)
    assert "1 made and 1 already" in cli(*record.arguments(record.CAMPAIGNS[name], name)).stderr
    assert kept.items() < stamps(tmp_path / name).items()
    assert_same_products(products(tmp_path / name), released, {})


@pytest.mark.parametrize("has_record", [True, False])
@pytest.mark.parametrize("change", ["campaign.count=2", "campaign.first=5"])
def test_resuming_a_campaign_that_it_aliased_gives_a_warning(cli, tmp_path, has_record, change):
    if not has_record:
        (tmp_path / "aliased/campaign.yaml").unlink()
    log = cli(*record.arguments(record.ALIASED, "aliased"), "--set", change, "--quiet").stderr
    assert "warning" in log and "0.1.0, which may have aliased lensed_alm" in log

    for _ in range(2):
        assert "aliased lensed" not in cli(*record.arguments(record.ALIASED, "today")).stderr
    old, new = (arrays(tmp_path / name / "sim_00000.h5") for name in ("aliased", "today"))
    difference = np.linalg.norm(old["lensed_alm"] - new["lensed_alm"])
    assert difference > 1e-3 * np.linalg.norm(new["lensed_alm"])


def test_every_key_keeps_its_digest(spinlens_bin, tmp_path):
    for keys, digest in zip(record.DIGEST_KEYS, FACTS["digests"], strict=True):
        assert record.digest_of(spinlens_bin, keys, tmp_path) == digest, keys


@pytest.mark.parametrize("case", record.calls(), ids=lambda case: case[0])
def test_its_python_calls_return_the_same(case):
    name, tolerance, call = case
    values, shape = record.sample(call)
    assert " ".join(map(str, shape)) == FACTS["shapes"][name]
    with np.load(RELEASE / "calls.npz") as released:
        assert_agrees(values, released[name], tolerance, name)
