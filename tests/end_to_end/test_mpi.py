"""Campaigns under a real mpirun, and under launchers that MPI does not know."""

import os
import re
import shlex
import shutil
import signal
from contextlib import contextmanager, suppress

import pytest
from campaigns import contents, running, sets, status, temporaries, wait_until
from ranks import SRUN_WITHOUT_PMI, launch, mpirun_words


@pytest.fixture
def mpirun(cli):
    return mpirun_words(cli)


def rank_script(spinlens_bin, words, before="", after=""):
    """A rank's command, as a script in which $rank is its number."""
    run = shlex.join([str(spinlens_bin), "run", *words])
    return ["sh", "-c", f"rank=$OMPI_COMM_WORLD_RANK; {before} exec {run} {after}"]


def test_ranks_make_the_same_files_and_one_report(cli, mpirun, spinlens_bin, tmp_path):
    cli("run", *sets(count=9, products=["phi_alm"], directory="given"))
    variants = {"drawn": {}, "given": {"input.phi_alm": "given/sim_{index:05d}.h5"}}
    words = sets({"campaign.variants": variants}, count=9)
    cli("run", *words, "--set", "output.directory=serial")
    cli("run", *words, "--shard", "1/4")
    (tmp_path / "output/given/sim_00005.h5").write_text("")
    log = launch([*mpirun, "-n", "4", spinlens_bin, "run", *words, "--verify"], tmp_path)
    assert log.count("15 made and 3 already finished") == 1
    assert log.count("estimated memory") == log.count("damaged") == log.count("15/15") == 1
    assert contents(tmp_path / "output") == contents(tmp_path / "serial")


def test_ranks_share_the_cores_and_memory_of_their_node(
    mpirun, spinlens_bin, tmp_path, monkeypatch
):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = len(os.sched_getaffinity(0))
    assert f"on {cores} thread" in launch(
        [*mpirun, "-n", "1", spinlens_bin, "run", *sets()], tmp_path
    )
    two = [*mpirun, "-n", "2", spinlens_bin, "run"]
    assert f"on {max(1, cores // 2)} thread" in launch([*two, *sets(count=2)], tmp_path)
    huge = sets({"grid.type": "equiangular", "grid.ntheta": 65_000, "grid.nphi": 65_000})
    huge += ["--set", "output.products=[gradient_map, lensed_gradient_map, lensed_map]"]
    assert "among 2 ranks" in launch([*two, *huge], tmp_path, status=2)


@contextmanager
def suspended(pid):
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGCONT)


def test_a_stalled_rank_holds_up_only_its_own_realizations(mpirun, spinlens_bin, tmp_path):
    output = tmp_path / "output"
    script = rank_script(spinlens_bin, [*sets(count=200), "--threads", "1"], "echo $$ > pid$rank;")
    others = 200 - 17  # All but those in its buffers, and one more.

    def made():
        return len(list(output.glob("sim_*")))

    # On a busy machine the job may be nearly over before the rank is stopped.
    for _ in range(100):
        shutil.rmtree(output, ignore_errors=True)
        with running([*mpirun, "-n", "2", *script], tmp_path) as process:
            wait_until(made)
            with suspended(int((tmp_path / "pid1").read_text())):
                made_before = made()
                wait_until(lambda: made() >= others)
            assert process.wait(timeout=120) == 0
        if made_before < others:
            break
    assert made_before < others and made() == 200


def test_a_failing_rank_ends_the_job_with_its_message(cli, mpirun, spinlens_bin, tmp_path):
    # The limit lies above the file behind MPI's shared memory, which is 16 MiB in Open MPI 5.
    words = sets({"grid.nside": 256, "lensing.method": "none"}, count=500)
    script = rank_script(spinlens_bin, words, "[ $rank = 1 ] && ulimit -f 35000;")
    log = launch([*mpirun, "-n", "2", *script], tmp_path, status=1)
    assert log.count("File too large") == 1 and "rank 1" in log
    assert status(cli)["missing"] and not temporaries(tmp_path / "output")


def test_bad_input_is_reported_once(mpirun, spinlens_bin, tmp_path):
    command = [*mpirun, "-n", "3", spinlens_bin, "run", *sets({"grid.nsides": 4})]
    assert launch(command, tmp_path, status=2).count("grid.nsides'") == 1
    assert not list(tmp_path.iterdir())


def test_a_signal_to_one_rank_stops_them_all(cli, mpirun, spinlens_bin, tmp_path):
    script = rank_script(spinlens_bin, sets(count=20_000), "echo $$ > pid$rank;")
    with running([*mpirun, "-n", "2", *script], tmp_path) as process:
        wait_until(lambda: any((tmp_path / "output").glob("sim_*")))
        os.kill(int((tmp_path / "pid1").read_text()), signal.SIGTERM)
        assert process.communicate(timeout=120)[1].count("same command again") == 1
    assert process.returncode == 128 + signal.SIGTERM
    assert status(cli)["missing"] and not temporaries(tmp_path / "output")


def test_each_rank_may_have_a_shard_of_its_own(cli, mpirun, spinlens_bin, tmp_path):
    script = rank_script(spinlens_bin, sets(count=6), after="--shard $rank/3")
    assert launch([*mpirun, "-n", "2", *script], tmp_path).count("2 made") == 2
    assert status(cli)["finished"] == [0, 1, 3, 4]


def test_unconnected_tasks_are_refused_without_a_shard(cli, tmp_path):
    message = cli("run", *sets(count=4), env=SRUN_WITHOUT_PMI, status=2).stderr
    assert "2 tasks" in message and "--shard" in message
    assert not list(tmp_path.iterdir())
    cli("run", *sets(count=4), "--shard", "1/2", env=SRUN_WITHOUT_PMI)
    assert status(cli)["finished"] == [1, 3]
    cli("run", *sets(count=4), env={"SLURM_NTASKS": "8", "SLURM_PROCID": "0"})


def test_a_batch_script_has_its_node_to_itself(cli):
    batch = {"SLURM_STEP_ID": "-5", "SLURM_NTASKS": "8", "SLURM_TASKS_PER_NODE": "8"}
    alone, in_job = (
        re.search("estimated memory: .*", cli("run", *sets(directory=name), env=env).stderr)[0]
        for name, env in (("alone", {}), ("in_job", batch))
    )
    assert in_job == alone


def test_a_blank_variable_counts_as_unset(cli):
    assert "1 made" in cli("run", *sets(), env={"SPINLENS_SIMD": " ", "PMI_RANK": ""}).stderr


def test_a_run_in_the_shell_of_srun_pty_is_alone(cli):
    cli("run", *sets(count=4), env=SRUN_WITHOUT_PMI | {"SLURM_PROCID": "0", "SLURM_PTY_PORT": "1"})
    assert status(cli)["finished"] == [0, 1, 2, 3]


def test_shards_under_a_foreign_launcher_share_their_node_without_mpi(cli, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = len(os.sched_getaffinity(0))
    # Open MPI aborts in MPI_Init where it sees a step of Slurm's, and no PMIx.
    slurm = {"SLURM_JOBID": "1", "SLURM_STEP_ID": "0", "SLURM_NODELIST": "localhost"}
    node = {"SLURM_STEP_TASKS_PER_NODE": "2(x3)", "SLURM_CPUS_ON_NODE": str(cores)}
    env = slurm | node | {"PMI_SIZE": "6", "PMI_RANK": "1"}
    log = cli("run", *sets(count=8), "--shard", "1/6", env=env).stderr
    assert f"on {max(1, cores // 2)} thread" in log
    assert status(cli)["finished"] == [1, 7]
    huge = sets({"grid.type": "equiangular", "grid.ntheta": 10**6, "grid.nphi": 10**6})
    assert "among 2 ranks" in cli("run", *huge, "--shard", "0/6", env=env, status=2).stderr


def test_ranks_that_are_told_only_their_number_work_together(cli, mpirun, spinlens_bin, tmp_path):
    script = rank_script(spinlens_bin, sets(count=6), "unset OMPI_COMM_WORLD_SIZE;")
    log = launch([*mpirun, "-n", "2", *script], tmp_path)
    assert log.count("6 made") == 1 and "on each of 2 ranks" in log


@pytest.mark.parametrize("env", [{"PMIX_RANK": "1"}, {"PMI_ID": "1", "PMI_PORT": "unused"}])
def test_an_unconnected_task_that_is_told_only_its_number_is_refused(cli, tmp_path, env):
    assert "at least 2 tasks" in cli("run", *sets(count=4), env=env, status=2).stderr
    assert not list(tmp_path.iterdir())
