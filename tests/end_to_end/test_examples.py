"""Every config in examples/ runs at a small size, and does what its comment says."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import healpy
import numpy as np
import pytest
import spinlens
import yaml
from package_support import run_python
from pixell import enmap

EXAMPLES = Path(__file__).parents[2] / "examples"


def copy_example(name, directory):
    for path in {*EXAMPLES.glob(f"{name}.*"), *EXAMPLES.glob("*.txt")}:  # Examples share tables.
        shutil.copy(path, directory)


@pytest.fixture
def run_small(cli, tmp_path):
    """Runs a copy of an example, with two realizations at L = 64, and gives its directory."""

    def run(name, *settings):
        copy_example(name, tmp_path)
        values = ["lmax=32", "lmax_buffer=32", "campaign.count=2", *settings]
        done = cli("run", f"{name}.yaml", *(word for value in values for word in ("--set", value)))
        warnings = [line for line in done.stderr.splitlines() if line.startswith("warning")]
        assert all(line.startswith("warning: lmax_buffer 32 loses") for line in warnings)
        return tmp_path / "output" / name

    return run


def product(directory, index, name):
    with h5py.File(directory / f"sim_{index:05d}.h5") as file:
        return file[name]["data"][...]


def test_each_example_has_a_test_here():
    for path in EXAMPLES.glob("*.yaml"):
        assert f"test_{path.stem}" in globals()


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.yaml")))
def test_an_example_gets_no_warning_at_its_full_size(name, cli, tmp_path):
    copy_example(name, tmp_path)
    assert "lmax_buffer" not in yaml.safe_load((tmp_path / f"{name}.yaml").read_text())
    drawn = spinlens.Simulator({"lmax": 128, "lmax_buffer": 0}).realization(0, products="kappa_map")
    (tmp_path / "kappa").mkdir()
    healpy.write_map(str(tmp_path / "kappa/kappa_000.fits"), drawn["kappa_map"], dtype=float)
    if name == "light_cone":
        subprocess.run([sys.executable, tmp_path / "light_cone.py"], check=True)
    count = ["--set", "campaign.count=1"] * (name == "nbody_kappa")
    lines = cli("check", f"{name}.yaml", "--quiet", *count).stderr.splitlines()
    # The memory and the disk are this machine's affair, and the small map of kappa is the test's.
    excused = ("of memory", "of disk", "the given lens ends at l = 128")
    assert [line for line in lines if not any(words in line for words in excused)] == []


def test_demo(cli, run_small):
    directory = run_small("demo", "campaign.count=8")
    cli("validate", directory)
    cli("plot", directory / "sim_00000.h5", "--output", directory / "sky.png")
    assert (directory / "sky.png").read_bytes().startswith(b"\x89PNG")


def test_tensor_sweep(run_small):
    directory = run_small("tensor_sweep", "grid.nside=16")
    maps = {
        r: healpy.read_map(directory / f"r{r}/sim_00001_observed_map.fits", field=(0, 1, 2))
        for r in ("0", "0.001", "0.004")
    }
    # Four times the power is twice the same tensor modes, to float32's rounding.
    tensors = maps["0.001"] - maps["0"]
    assert tensors[0].std() > 0.1
    np.testing.assert_allclose(maps["0.004"] - maps["0"], 2 * tensors, atol=1e-3)


def test_car_band(run_small):
    directory = run_small("car_band", "grid.resolution_arcmin=60")
    assert product(directory, 1, "observed_map").shape == (3, 63 + 23, 360)


def test_wide_survey(cli, run_small):
    directory = run_small("wide_survey", "grid.resolution_arcmin=60", "campaign.count=4")
    names = [f"observed_map_f{ghz}_split{k}" for ghz in ("090", "150", "220") for k in range(2)]
    maps = [product(directory, 1, name) for name in names]
    assert all(one.shape == (3, 63 + 23, 360) for one in maps)
    assert np.std(maps[4] - maps[5]) > 2 * np.std(maps[0] - maps[1]) > 0
    assert np.std(maps[0] - maps[1]) < np.std(maps[0]) / 5 < 30  # The CMB outshines all else.
    assert "observed BB f090 x f220" in cli("validate", directory).stdout


def test_small_survey(cli, run_small):
    small = ("lmax=64", "grid.resolution_arcmin=120", "instrument.beam_fwhm_arcmin=400")
    directory = run_small("small_survey", *small, "reconstruction.lmin_b=20", "campaign.count=10")
    assert "observed TT" in cli("validate", directory).stdout
    assert "The amplitude of lensing is" in cli("reconstruct", directory).stdout
    before, after = spinlens.Campaign(directory).stack("delensed_cl").sum(axis=(0, 2))
    assert after != before and after == pytest.approx(before, rel=0.1)  # Its lenses are too large.


def test_south_pole_patch(run_small):
    directory = run_small("south_pole_patch", "grid.resolution_arcmin=60")
    observed = enmap.read_map(str(directory / "sim_00001_observed_map.fits"))
    assert observed.shape == (3, 28, 100)
    assert np.rad2deg(np.rad2deg(observed.area())) == pytest.approx(1500, rel=0.05)


def test_multi_tracer(run_small):
    directory = run_small("multi_tracer")
    phi, tracers = (
        product(directory, 1, name).astype(complex) for name in ("phi_alm", "tracer_alm")
    )
    correlations = [
        healpy.alm2cl(one, phi)[20:] / np.sqrt(healpy.alm2cl(one) * healpy.alm2cl(phi))[20:]
        for one in tracers
    ]
    assert np.mean(correlations, axis=1) == pytest.approx([0.95, 0.65, 0.71], abs=0.05)


def test_n1_pairs(run_small):
    directory = run_small("n1_pairs", "campaign.count=4")
    phi = [product(directory, index, "phi_alm") for index in range(3)]
    assert np.array_equal(phi[0], phi[1]) and not np.array_equal(phi[1], phi[2])
    assert not np.allclose(*(product(directory, index, "lensed_alm") for index in range(2)))


def test_nbody_kappa(run_small, tmp_path):
    (tmp_path / "kappa").mkdir()
    theta, _ = healpy.pix2ang(32, np.arange(12 * 32**2))
    y20 = np.sqrt(5 / (16 * np.pi)) * (3 * np.cos(theta) ** 2 - 1)
    for index in range(2):
        healpy.write_map(str(tmp_path / f"kappa/kappa_{index:03d}.fits"), 3e-3 * (index + 1) * y20)
    directory = run_small("nbody_kappa")
    # kappa_lm = l (l + 1) phi_lm / 2
    assert product(directory, 1, "phi_alm")[2] == pytest.approx(2e-3, rel=1e-3)


def test_the_stand_ins_of_nbody_kappa_are_its_inputs(run_small, tmp_path):
    copy_example("nbody_kappa", tmp_path)
    subprocess.run([sys.executable, tmp_path / "nbody_kappa.py", "32"], check=True)
    assert np.any(product(run_small("nbody_kappa", "campaign.count=10"), 9, "phi_alm"))


def test_post_born(cli, run_small):
    directory = run_small(
        "post_born", "planes.lmax=256", "lensing.epsilon=1e-4", "campaign.count=4"
    )
    assert re.search(r"\n  curl .* ok\n", cli("validate", directory).stdout)


def test_light_cone(run_small, tmp_path):
    copy_example("light_cone", tmp_path)
    subprocess.run([sys.executable, tmp_path / "light_cone.py"], check=True)
    directory = run_small("light_cone", "planes.lmax=256")
    power = healpy.alm2cl(product(directory, 1, "phi_alm"))[10:]
    planck = spinlens.read_spectra("planck2018")["PP"][10:65]
    assert np.mean(power / planck) == pytest.approx(1, abs=0.15)


def test_training_set(tmp_path):
    script = [sys.executable, EXAMPLES / "training_set.py", "2", "64"]
    done = subprocess.run(script, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert "maps (2, 3, 49152), parameters (2, 2)" in done.stdout
    folder = tmp_path / "output/training_set"
    tables = [spinlens.read_spectra(folder / f"cl_{index:04d}.txt")["TT"] for index in range(2)]
    assert abs(tables[1][220] / tables[0][220] - 1) > 0.01
    for table, found in zip(tables, spinlens.Campaign(folder).stack("unlensed_cl")):
        assert np.mean(found[0, 20:] / table[20:65]) == pytest.approx(1, abs=0.08)


def test_deep_delensing(run_small):
    small = ("grid.resolution_arcmin=120", "reconstruction.lmin_b=20")
    directory = run_small("deep_delensing", *small, "reconstruction.mean_field_draws=2")
    # So few multipoles say next to nothing of phi, and the prior then keeps the template small.
    before, after = product(directory, 1, "delensed_cl")[:, 2:].sum(axis=1)
    assert after != before and after == pytest.approx(before, rel=0.2)


def printed_table(name, *arguments):
    """The columns that an example prints, without its heading and its ranges of l."""
    code = f"import sys; sys.argv[1:] = {list(map(str, arguments))}\n"
    done = run_python(code + (EXAMPLES / name).read_text())
    return np.array([line.split()[1:] for line in done.stdout.splitlines()[1:]], float).T


def test_n1_pairs_measure_the_lensing_of_their_first_sky(cli, tmp_path):
    small = (
        "lmax=200",
        "lmax_buffer=100",
        "campaign.count=24",
        f"output.directory={tmp_path}/pairs",
    )
    cli("run", EXAMPLES / "n1_pairs.yaml", *(f"--set={setting}" for setting in small))
    cli("reconstruct", tmp_path / "pairs")
    with h5py.File(tmp_path / "reconstruction.h5") as file:
        assert file["normalization"][...] == pytest.approx(1, abs=0.08)
        assert file["amplitude"][()] == pytest.approx(1, abs=3 * file["amplitude_error"][()])
        assert file["n1"][-1] > 0.05 * file["theory"][-1]


def test_b_mode_template():
    left, over_theory = printed_table("b_mode_template.py")
    assert np.all(left < 0.5) and over_theory == pytest.approx(1, abs=0.025)
