"""Simulator gives what `spinlens run` writes."""

import logging
import pickle

import numpy as np
import pytest
import spinlens
from package_support import run_python

SMALL = {"lmax": 16, "lmax_buffer": 8}

CONFIG = """
lmax: 24
lmax_buffer: 16
spectra: {r: 0.1, curl: curl.txt}
instrument: {beam_fwhm_arcmin: 300, noise_uk_arcmin: 50}
campaign:
  seed: 11
  first: 3
  variants:
    plain: {}
    single: {output.precision: float32, grid.type: car, grid.resolution_arcmin: 120}
output:
  products: [lensed_map, unlensed_map, observed_map, lensed_alm, unlensed_alm, phi_alm, curl_alm,
             deflection_map, kappa_map, gradient_map, lensed_gradient_map, lensed_cl]
"""


def test_a_realization_equals_the_file_bit_for_bit(cli, tmp_path):
    h5py = pytest.importorskip("h5py")
    (tmp_path / "all.yaml").write_text(CONFIG)
    np.savetxt(tmp_path / "curl.txt", [(l, 1e-9 / (l + 1) ** 4) for l in range(41)])
    cli("run", "all.yaml")
    for variant in ("plain", "single"):
        arrays = spinlens.Simulator(tmp_path / "all.yaml", variant=variant).realization(3)
        with h5py.File(tmp_path / "output" / variant / "sim_00003.h5") as file:
            assert set(arrays) == set(file) - {"config"}
            for name, array in arrays.items():
                stored = file[name]["data"][()]
                assert (array.dtype, array.shape) == (stored.dtype, stored.shape)
                assert array.tobytes() == stored.tobytes(), name
    with pytest.raises(ValueError, match="'plain', 'single'"):
        spinlens.Simulator(tmp_path / "all.yaml")


def test_lensed_cl_and_its_companions_are_healpys_spectra_of_the_alm():
    healpy = pytest.importorskip("healpy")
    products = ["lensed_cl", "lensed_alm", "unlensed_alm", "phi_alm"]
    sky = spinlens.Simulator(SMALL | {"spectra": {"r": 1}}).realization(0, products=products)
    for name in ("lensed", "unlensed", "phi"):
        expected = healpy.alm2cl(sky[f"{name}_alm"])[..., :17]
        np.testing.assert_allclose(sky[f"{name}_cl"], expected, rtol=1e-10, atol=1e-30)


def test_a_dict_may_hold_spectra_and_numpy_values():
    def alm(config):
        return spinlens.Simulator(config).realization(1, products="unlensed_alm")["unlensed_alm"]

    cl = spinlens.read_spectra("planck2018")
    expected = alm(SMALL | {"campaign": {"seed": 2**64 - 1}})
    config = {"lmax": np.int32(16), "lmax_buffer": 8, "campaign": {"seed": np.uint64(2**64 - 1)}}
    assert np.array_equal(alm(config | {"spectra": {"unlensed": cl}}), expected)
    stronger = {name.lower(): 4 * values for name, values in cl.items()}
    assert np.array_equal(alm(config | {"spectra": {"unlensed": stronger}}), 2 * expected)
    with pytest.raises(ValueError, match="24"):
        alm(config | {"spectra": {"unlensed": {name: c[:20] for name, c in cl.items()}}})
    with pytest.raises(ValueError, match="lensed"):
        lensed = spinlens.lensed_spectra({name: c[:1500] for name, c in cl.items()})
        alm(config | {"spectra": {"unlensed": lensed}})


def test_a_dicts_paths_stay_relative_to_where_it_was_given(cli, tmp_path, monkeypatch, caplog):
    name = 'a "b": #c é\\ 🌌.txt'
    (tmp_path / name).write_text(cli("spectra", "planck2018", "--lmax", 24).stdout)
    monkeypatch.chdir(tmp_path)
    with caplog.at_level(logging.INFO, "spinlens"):
        simulator = spinlens.Simulator(SMALL | {"spectra": {"unlensed": name}})
    assert "raw" in caplog.text
    monkeypatch.chdir(tmp_path.parent)
    expected = spinlens.Simulator(SMALL).realization(2)["lensed_map"]
    for each in (simulator, pickle.loads(pickle.dumps(simulator))):
        assert np.array_equal(each.realization(2)["lensed_map"], expected)
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_later_realizations_leave_earlier_arrays_alone():
    simulator = spinlens.Simulator(SMALL)
    first = simulator.realization(0)["lensed_map"]
    kept = first.copy()
    assert not np.array_equal(simulator.realization(1)["lensed_map"], kept)
    del simulator
    assert np.array_equal(first, kept)


def test_a_coarse_grid_gets_a_python_warning():
    with pytest.warns(UserWarning, match="lensed_alm"):
        spinlens.Simulator(SMALL | {"grid": {"nside": 2}})


def test_a_realization_that_cannot_fit_is_refused():
    script = """
        import resource, spinlens
        resource.setrlimit(resource.RLIMIT_AS, (2**34, 2**34))
        spinlens.Simulator({"lmax": 64, "grid": {"nside": 16384}}).realization(0)
    """
    assert "ValueError: a realization needs about" in run_python(script, check=False).stderr
