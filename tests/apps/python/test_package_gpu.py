"""`device="gpu"` and `--device gpu`. Without a GPU they run on the emulator of its runtime."""

import os
import pickle
import subprocess
import sys

import h5py
import numpy as np
import pytest
import spinlens
from package_support import random_potential, random_teb, relative_error, worst_row_error

LMAX = 40
GRID = spinlens.Healpix(16)
TEB, PHI = random_teb(LMAX), random_potential(LMAX)
NO_GPU = {"CUDA_VISIBLE_DEVICES": "", "SPINLENS_GPU_LIBRARY": ""}
CAMPAIGN = {
    "lmax": 48,
    "lmax_buffer": 32,
    "campaign": {"count": 2},
    "instrument": {"beam_fwhm_arcmin": 60, "noise_uk_arcmin": 5},
    "output": {"products": ["lensed_map", "observed_map", "lensed_cl", "phi_alm"]},
}


@pytest.fixture
def gpu(spinlens_bin, monkeypatch):
    try:
        if spinlens.gpu_name() != "emulator":
            return
    except RuntimeError:
        pass
    emulator = spinlens_bin.parents[1] / "lib/libspinlens_gpu_emulator.so"
    if not emulator.exists():
        pytest.skip("there is no GPU, and the tests' emulator was not built")
    monkeypatch.setenv("SPINLENS_GPU_LIBRARY", str(emulator))


@pytest.fixture(params=["cupy", "torch"])
def to_and_from_gpu(request, gpu):
    if spinlens.gpu_name() == "emulator":
        pytest.skip("there is no GPU")
    library = pytest.importorskip(request.param)
    if request.param == "cupy":
        return library.asarray, library.asnumpy
    return lambda array: library.tensor(array, device="cuda"), lambda array: array.cpu().numpy()


@pytest.mark.parametrize(("precision", "epsilon"), [("float64", 1e-7), ("float32", 1e-5)])
def test_lens_is_within_epsilon_of_direct_sums(gpu, precision, epsilon):
    maps = spinlens.lens(TEB, PHI, GRID, precision=precision, device="gpu")
    assert maps.dtype == precision
    assert worst_row_error(maps, spinlens.lens(TEB, PHI, GRID, method="direct")) < epsilon


def test_every_operator_takes_the_device(gpu):
    cl = {name: np.ones(LMAX + 1) for name in ("TT", "EE", "BB")} | {"TE": np.zeros(LMAX + 1)}
    maps = spinlens.alm2map(TEB, GRID)
    for call in [
        lambda device: spinlens.lens_alm(TEB, PHI / 10, 30, device=device),
        lambda device: spinlens.delens_alm(TEB, PHI / 10, 30, device=device),
        lambda device: spinlens.Deflection(PHI, GRID, device=device).adjoint(maps, LMAX),
        lambda device: spinlens.Deflection(PHI, GRID, device=device).jvp(TEB, PHI),
        lambda device: spinlens.Deflection(PHI, GRID, device=device).vjp(TEB, maps),
        lambda device: spinlens.Transform(30, GRID, device=device).map2alm(maps),
        lambda device: spinlens.QuadraticEstimator(cl, cl, 2, LMAX, device=device)(TEB),
        lambda device: spinlens.Simulator(CAMPAIGN, device=device).realization(0)["observed_map"],
    ]:
        # Two routes to one result never agree in every bit.
        assert 0 < relative_error(call("gpu"), call("cpu")) < 2e-7


def test_a_pickle_keeps_the_device(gpu):
    transform = spinlens.Transform(LMAX, GRID, device="gpu")
    assert np.array_equal(
        pickle.loads(pickle.dumps(transform)).alm2map(TEB), transform.alm2map(TEB)
    )
    simulator = spinlens.Simulator(CAMPAIGN, device="gpu")
    maps = [
        one.realization(1)["lensed_map"]
        for one in (simulator, pickle.loads(pickle.dumps(simulator)))
    ]
    assert np.array_equal(*maps)


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_arrays_on_the_gpu_stay_there_and_give_the_same_bits(to_and_from_gpu, precision):
    there, back = to_and_from_gpu
    options = {"precision": precision, "device": "gpu"}
    teb, phi = (alm.astype("F" if precision == "float32" else "D") for alm in (TEB, PHI))
    maps = spinlens.lens(teb, phi, GRID, **options)
    assert np.array_equal(back(spinlens.lens(there(teb), there(phi), GRID, **options)), maps)
    assert np.array_equal(
        back(spinlens.lens([teb[0], there(teb[1]), teb[2]], phi, GRID, **options)), maps
    )

    deflection = spinlens.Deflection(there(phi), GRID, **options)
    transform = spinlens.Transform(LMAX, GRID, **options)
    for call, given in [
        (deflection.lens, teb),
        (lambda alm: deflection.lens_alm(alm, 20, spin=2), teb[1:]),
        (lambda tqu: deflection.adjoint(tqu, LMAX), maps),
        (transform.alm2map, teb[0]),
        (transform.adjoint_alm2map, maps),
    ]:
        assert np.array_equal(back(call(there(given))), call(given))
    strided = there(np.repeat(maps, 2, axis=1))[:, ::2]
    assert np.array_equal(back(transform.adjoint_alm2map(strided)), transform.adjoint_alm2map(maps))


def test_arrays_on_the_gpu_are_checked_and_refused_where_the_host_would_read_them(to_and_from_gpu):
    there, _ = to_and_from_gpu
    maps = there(np.zeros(GRID.shape))
    for call in [
        lambda: spinlens.lens(there(TEB), PHI, GRID),
        lambda: spinlens.lens_alm(TEB, there(PHI), 20, device="gpu"),
        lambda: spinlens.Transform(20, GRID, device="gpu").map2alm(maps),
        lambda: spinlens.rotate_alm(there(PHI), "galactic", "equatorial"),
    ]:
        with pytest.raises(TypeError, match="lies on the GPU, but this call reads it on the host"):
            call()
    maps[7] = np.nan
    with pytest.raises(ValueError, match="element 7 is NaN"):
        spinlens.Transform(20, GRID, device="gpu").adjoint_alm2map(maps)
    with pytest.warns(UserWarning, match="deflects by an rms of"):
        spinlens.lens(TEB, there(PHI), GRID, device="gpu")


@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_a_campaign_on_the_gpu_has_the_cpus_skies_and_repeats_its_bytes(
    gpu, cli, tmp_path, precision
):
    epsilon = 1e-7 if precision == "float64" else 1e-5
    (tmp_path / "a.yaml").write_text(repr(CAMPAIGN | {"lensing": {"epsilon": epsilon}}))
    run = ["run", "a.yaml", f"--set=output.precision={precision}"]
    cli(*run, "--set=output.directory=cpu")
    assert "on the GPU" in cli(*run, "--set=output.directory=gpu", "--device=gpu").stderr
    cli(*run, "--set=output.directory=again", "--device=gpu", "--threads=1", "--shard=1/2")

    def read(folder, product):
        with h5py.File(tmp_path / folder / "sim_00001.h5") as file:
            return file[product]["data"][...]

    for product in CAMPAIGN["output"]["products"]:
        assert relative_error(read("gpu", product), read("cpu", product)) < 2 * epsilon
        assert np.array_equal(read("gpu", product), read("again", product))
    assert np.array_equal(read("gpu", "phi_alm"), read("cpu", "phi_alm"))
    assert not np.array_equal(read("gpu", "lensed_map"), read("cpu", "lensed_map"))


def test_without_a_gpu_nothing_runs_but_check_still_estimates(cli, tmp_path):
    words = ["--set=lmax=64", "--set=output.directory=out", "--device=gpu"]
    assert "use the CPU" in cli("run", *words, status=1, env=NO_GPU).stderr
    assert not (tmp_path / "out").exists()
    assert "on the GPU" in cli("check", *words, env=NO_GPU).stderr
    assert "must be cpu or gpu" in cli("run", "--set=lmax=64", "--device=cuda", status=2).stderr

    code = "import spinlens; spinlens.Transform(8, spinlens.Healpix(4), device='gpu')"
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | NO_GPU,
        capture_output=True,
        text=True,
        check=False,
    )
    assert "RuntimeError" in done.stderr
    assert "use the CPU" in done.stderr
    with pytest.raises(ValueError, match="device is 'cuda', but must be one of 'cpu', 'gpu'"):
        spinlens.lens(TEB, PHI, GRID, device="cuda")


def test_a_gpu_lenses_by_the_planes_that_the_host_traces(gpu):
    config = CAMPAIGN | {"planes": {"count": 3}}
    there, here = (
        spinlens.Simulator(config, device=device).realization(
            0, products=["lensed_map", "curl_alm"]
        )
        for device in ("gpu", "cpu")
    )
    assert np.array_equal(there["curl_alm"], here["curl_alm"])
    assert worst_row_error(there["lensed_map"], here["lensed_map"]) < 2e-7
