"""What each release wrote still opens, and what it computed still comes out the same."""

import json
import shutil

import numpy as np
import pytest
import spinlens
from astropy.io import fits
from campaigns import arrays, contents, stamps, status
from recording import RELEASES, arguments, digest_of, record_of, sample, tolerance

RECORDS = {version: record_of(version) for version in ("0.1.0", "0.2.0", "0.3.0")}
FACTS = {v: json.loads((RELEASES / v / "facts.json").read_text()) for v in RECORDS}
CAMPAIGNS = {
    name: (version, keys)
    for version, record in RECORDS.items()
    for name, keys in (record.CAMPAIGNS | record.FAULTY_CAMPAIGNS).items()
}
SOUND = [name for record in RECORDS.values() for name in record.CAMPAIGNS]


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    """Puts a release's campaigns and their inputs into the working directory."""

    def unpack_release(version):
        shutil.copytree(RELEASES / version / "campaigns", tmp_path, dirs_exist_ok=True)
        RECORDS[version].write_inputs(tmp_path)
        monkeypatch.chdir(tmp_path)

    return unpack_release


@pytest.fixture
def keys(unpack, name):
    """The config of the test's campaign, which is in the working directory."""
    unpack(CAMPAIGNS[name][0])
    return CAMPAIGNS[name][1]


def assert_agrees(found, released, tolerance, version, what):
    """Each of the two may be off by the tolerance. Draws may only round differently."""
    assert (found.shape, found.dtype) == (released.shape, released.dtype), what
    if tolerance == 0 and spinlens.instruction_set() == FACTS[version]["instruction_set"]:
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


def assert_same_products(found, released, name):
    version, keys = CAMPAIGNS[name]
    for (stem, product), array in released.items():
        promised = tolerance(product, keys.get("lensing.epsilon", 1e-7))
        promised = max(promised, getattr(RECORDS[version], "LOOSER", {}).get(name, 0))
        assert_agrees(found[stem, product], array, promised, version, f"{stem} {product}")


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_its_campaigns_open_whole(cli, tmp_path, keys, name):
    before = contents(tmp_path / name)
    state = status(cli, name, "--verify")
    assert state["finished"] and not state["missing"] and not state["damaged"]
    assert contents(tmp_path / name) == before


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_its_campaigns_can_be_read_in_python(tmp_path, keys, name):
    for (stem, product), array in products(tmp_path / name).items():
        variant, _, index = stem.rpartition("sim_")
        campaign = spinlens.Campaign(name, variant.rstrip("/") or None)
        assert int(index) in campaign.indices
        found = campaign.read(int(index), product)
        if "_map" in product and found.shape[-1] != array.shape[-1]:
            found = found[..., campaign.pixels]
        # A masked FITS table has the pixels' numbers first, and one of spectra has l.
        assert np.array_equal(found.ravel(), array.ravel()[-found.size :]), (stem, product)


@pytest.mark.parametrize("name", SOUND)
def test_its_campaigns_are_not_made_again(cli, tmp_path, keys, name):
    before = contents(tmp_path / name)
    done = cli(*arguments(keys, name), "--verify")
    assert ": 0 made" in done.stderr
    after = contents(tmp_path / name)
    assert all(after[file] == before[file] for file in before if "sim_" in file)


@pytest.mark.parametrize(
    "name", [name for name in CAMPAIGNS if name not in ("aliased", "default_buffer")]
)
def test_its_maps_can_be_drawn(cli, tmp_path, keys, name):
    files = [*(tmp_path / name).rglob("sim_*.h5"), *(tmp_path / name).glob("*_lensed_map.fits")]
    cli("plot", files[0], "--output", "sky.png")
    assert (tmp_path / "sky.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "name", ["equiangular_variants", "healpix_hdf5", "nested_fits", "mask_hdf5", "tracers_fits"]
)
def test_its_campaigns_can_be_validated(cli, tmp_path, keys, name):
    done = cli("validate", name, "--json", "--report", "report.html", status=None)
    for campaign in json.loads(done.stdout)["campaigns"]:
        assert (campaign["verdict"] == "fail") == (campaign["variant"] == "none")  # Not lensed
    assert "<svg" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", SOUND)
def test_its_campaigns_come_out_the_same_today(cli, tmp_path, keys, name):
    cli(*arguments(keys, "today"))
    today, released = products(tmp_path / "today"), products(tmp_path / name)
    assert released and today.keys() == released.keys()
    assert_same_products(today, released, name)


@pytest.mark.parametrize(
    "name",
    ["car_band_hdf5", "car_fits", "equiangular_variants"]
    + ["mask_hdf5", "mask_fits", "patch_parts_hdf5", "patch_parts_fits", "tracers_hdf5"],
)
def test_its_campaigns_take_further_realizations_and_products(cli, tmp_path, keys, name):
    released = products(tmp_path / name)
    further = ["--set", "campaign.count=3", "--set", "output.products=[kappa_map, lensed_map]"]
    cli(*arguments(keys, name), *further)
    assert status(cli, name, "--verify")["finished"] == [0, 1, 2]
    assert not list((tmp_path / name).rglob("*.kept*"))

    extended = products(tmp_path / name)
    assert all(np.array_equal(extended[key], array) for key, array in released.items())
    cli(*arguments(keys, "today"), *further)
    assert_same_products(extended, products(tmp_path / "today"), name)


@pytest.mark.parametrize("name", SOUND)
def test_its_campaigns_are_overwritten_without_a_remainder(cli, tmp_path, keys, name):
    cli(*arguments(keys, name), "--set", "campaign.seed=4321", "--overwrite")
    assert not list((tmp_path / name).rglob("*.kept*"))


@pytest.mark.parametrize(
    ("name", "lost"), [("healpix_hdf5", "sim_00004.h5"), ("mask_hdf5", "sim_00001.h5")]
)
def test_a_campaign_that_it_left_unfinished_is_resumed(cli, tmp_path, keys, name, lost):
    released = products(tmp_path / name)
    (tmp_path / name / lost).unlink()
    kept = stamps(tmp_path / name)
    assert "1 made and 1 already" in cli(*arguments(keys, name)).stderr
    assert kept.items() < stamps(tmp_path / name).items()
    assert_same_products(products(tmp_path / name), released, name)


@pytest.mark.parametrize("name", ["default_buffer"])
@pytest.mark.parametrize("has_record", [True, False])
def test_its_default_buffer_is_named_and_continues_the_campaign(
    cli, tmp_path, keys, name, has_record
):
    if not has_record:
        (tmp_path / name / "campaign.yaml").unlink()
    before, released = contents(tmp_path / name), products(tmp_path / name)
    log = cli(*arguments(keys, name), "--set", "campaign.count=2", status=2).stderr
    assert "To continue the campaign, set lmax_buffer: 1024" in log and "grid.nside" not in log
    assert contents(tmp_path / name) == before

    keys = keys | {"lmax_buffer": 1024}
    assert "0 made and 1 already" in cli(*arguments(keys, name)).stderr
    (tmp_path / name / "sim_00000.h5").unlink()
    cli(*arguments(keys, name))
    assert_same_products(products(tmp_path / name), released, name)


@pytest.mark.parametrize("name", [name for name in CAMPAIGNS if name.startswith("misread")])
@pytest.mark.parametrize("has_record", [True, False])
def test_a_campaign_whose_input_it_misread_is_not_continued(cli, tmp_path, keys, name, has_record):
    if not has_record:
        (tmp_path / name / "campaign.yaml").unlink()
    before = contents(tmp_path / name)
    log = cli(*arguments(keys, name), "--set", "campaign.first=1", status=2).stderr
    assert "an earlier release misread it" in log
    assert contents(tmp_path / name) == before
    assert "1 made" in cli(*arguments(keys, name), "--overwrite").stderr
    assert status(cli, name)["finished"] == [0]


@pytest.mark.parametrize("version", RECORDS)
def test_every_key_keeps_its_digest(spinlens_bin, tmp_path, unpack, version):
    unpack(version)
    for keys, digest in zip(RECORDS[version].DIGEST_KEYS, FACTS[version]["digests"], strict=True):
        if keys == {"lmax": 1500, "lmax_buffer": None}:
            assert digest_of(spinlens_bin, keys, tmp_path) != digest
            keys = keys | {"lmax_buffer": 1024}
        is_other_product = "curl_alm" in keys.get("input.kappa_alm", "")
        assert digest_of(spinlens_bin, keys, tmp_path) == (None if is_other_product else digest), (
            keys
        )


@pytest.mark.parametrize(
    ("version", "case"),
    [(version, case) for version, record in RECORDS.items() for case in record.calls()],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_its_python_calls_return_the_same(tmp_path, monkeypatch, version, case):
    name, promised, call = case
    RECORDS[version].write_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    values, shape = sample(call)
    assert " ".join(map(str, shape)) == FACTS[version]["shapes"][name]
    with np.load(RELEASES / version / "calls.npz") as released:
        assert_agrees(values, released[name], promised, version, name)
