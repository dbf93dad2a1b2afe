"""What a run records of its config and its input files is true of its results."""

import signal

import h5py
import healpy
import numpy as np
import pytest
import spinlens
import yaml
from campaigns import TINY, running, sets, wait_until


@pytest.mark.parametrize("products", [["phi_cl"], ["unlensed_cl", "phi_cl"], ["lensed_cl"]])
def test_a_files_config_names_the_products_that_were_asked_for(cli, tmp_path, products):
    cli("run", *sets(products=products))
    with h5py.File(tmp_path / "output/sim_00000.h5") as file:
        assert yaml.safe_load(file["config"][()])["output"]["products"] == products


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_buffer_that_was_set_too_low_gets_a_warning_that_quiet_keeps(cli, command):
    assert cli(command, *sets(), "--quiet").stderr.startswith("warning: lmax_buffer 8 loses")


def test_an_input_that_is_replaced_during_a_run_is_not_used(spinlens_bin, cli, tmp_path):
    count = 200
    phi = spinlens.Simulator(TINY).realization(0, products="phi_alm")["phi_alm"]
    for name, alm in [("old", phi), ("new", -phi)]:
        healpy.write_alm(str(tmp_path / name), alm)
    for index in range(count):
        (tmp_path / f"phi{index}").symlink_to("old")
    words = sets({"input.phi_alm": "phi{index}"}, count=count, products=["phi_alm"])
    last = tmp_path / f"output/sim_{count - 1:05d}.h5"

    with running([spinlens_bin, "run", *words, "--threads", "1", "--quiet"], tmp_path) as process:
        wait_until(lambda: any(tmp_path.glob("output/sim_*")))
        process.send_signal(signal.SIGSTOP)
        assert not last.exists(), "the run ended before it was caught"
        (tmp_path / "new").replace(tmp_path / f"phi{count - 1}")
        process.send_signal(signal.SIGCONT)
        assert f"phi{count - 1} has changed during the run" in process.stderr.read()
        assert process.wait() != 0
    assert not last.exists()

    cli("run", *words, "--overwrite")
    with h5py.File(last) as file:
        assert np.array_equal(file["phi_alm/data"], -phi)
