"""Starting the program under MPI."""

import shutil
import subprocess

import pytest
from campaigns import sets

SRUN_WITHOUT_PMI = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_NTASKS": "2", "SLURM_PROCID": "1"}


def mpirun_words(cli):
    """The words that start Open MPI's launcher on this host, over shared memory alone."""
    if not shutil.which("ompi_info"):
        pytest.skip("Open MPI is not installed")
    if "without MPI" in cli("run", *sets(), env=SRUN_WITHOUT_PMI, status=2).stderr:
        pytest.skip("spinlens was built without MPI")
    transport = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", *transport]


def launch(command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)
    assert done.returncode == status, done.stderr
    return done.stderr
