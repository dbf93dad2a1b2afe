"""Kills, signals, rival runs, full disks and memory limits."""

import os
import random
import resource
import shlex
import signal
import subprocess
import time
from contextlib import ExitStack

import pytest
from campaigns import (
    contents,
    running,
    sets,
    status,
    stopped_while_writing,
    temporaries,
    wait_until,
)


def count_files(directory):
    return len(list(directory.glob("sim_*")))


@pytest.mark.parametrize(("file_format", "kills"), [("hdf5", 50), ("fits", 15)])
def test_kills_at_random_moments_damage_nothing(cli, spinlens_bin, tmp_path, file_format, kills):
    def words(count):
        keys = {"output.format": file_format}
        return sets(keys, count=count, products=["lensed_map", "phi_alm"])

    output = tmp_path / "output"
    chance = random.Random(4)
    count = 0
    for kill in range(kills):
        before = count_files(output)
        count = max(count, 60 + before // (2 if file_format == "fits" else 1))
        with running([spinlens_bin, "run", *words(count)], tmp_path) as process:
            # Every fifth falls into the start of the run, and the others into its work.
            if kill % 5 > 0:
                wait_until(lambda: count_files(output) > before)  # noqa: B023
            time.sleep(chance.uniform(0, 0.005 if kill % 5 > 0 else 0.04))
            process.kill()
            # A run mends what the last kill damaged, but says so. Only --verify sees the rest.
            assert "damaged" not in process.stderr.read()
    assert status(cli, "output", "--verify")["damaged"] == []
    assert "damaged" not in cli("run", *words(count)).stderr
    cli("run", *words(count), "--set", "output.directory=undisturbed")
    assert contents(output) == contents(tmp_path / "undisturbed")


@pytest.mark.parametrize("name", ["INT", "TERM", "HUP", "USR1", "USR2", "XCPU"])
def test_a_signal_stops_the_run_cleanly(cli, spinlens_bin, tmp_path, name):
    output, number = tmp_path / "output", signal.Signals[f"SIG{name}"]
    command = [spinlens_bin, "run", *sets(count=20_000), "--quiet"]
    with running(
        command, tmp_path, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as process:
        wait_until(lambda: count_files(output) > 0)
        process.send_signal(number)
        message = process.communicate(timeout=60)[1]
    assert f"interrupted by SIG{name}" in message and "same command again" in message
    assert process.returncode == 128 + number
    state = status(cli, "output", "--verify")
    assert state["missing"] and not state["damaged"] and not temporaries(output)


def test_a_run_under_nohup_outlives_its_terminal(spinlens_bin, tmp_path):
    command = ["nohup", spinlens_bin, "run", *sets(count=400)]
    with stopped_while_writing(command, tmp_path) as process:
        process.send_signal(signal.SIGHUP)
        process.send_signal(signal.SIGCONT)
        assert process.wait(timeout=120) == 0


def test_a_signal_stops_a_realization_that_would_take_hours(spinlens_bin, tmp_path):
    words = sets({"lmax": 400, "lensing.method": "direct", "grid.nside": 1024})
    with running([spinlens_bin, "run", *words], tmp_path) as process:
        wait_until((tmp_path / "output/campaign.yaml").exists)
        time.sleep(0.5)
        process.terminate()
        assert process.wait(timeout=60) == 128 + signal.SIGTERM
    assert list(contents(tmp_path / "output")) == ["campaign.yaml"]


def test_only_a_dead_runs_leftovers_are_cleared(cli, spinlens_bin, tmp_path):
    output = tmp_path / "output"
    with stopped_while_writing([spinlens_bin, "run", *sets(count=400)], tmp_path):
        leftovers = temporaries(output)
        os.utime(leftovers[0], (0, 0))
        cli("run", *sets({"campaign.first": 100_000}))
        assert temporaries(output) == leftovers
    assert "killed run" in cli("run", *sets()).stderr
    assert not temporaries(output)


def test_another_hosts_file_stays_until_it_is_abandoned(cli, tmp_path):
    cli("run", *sets())
    foreign = tmp_path / "output/.sim_00000.h5.node17-1234.999999999.0.tmp"
    mine = tmp_path / "output/.notes.tmp"
    for path in (foreign, mine):
        path.write_text("unfinished")
        os.utime(path, (time.time() - 3000,) * 2)
    assert "another host" in cli("run", *sets()).stderr
    assert foreign.exists()
    for path in (foreign, mine):
        os.utime(path, (time.time() - 4000,) * 2)
    cli("run", *sets())
    assert not foreign.exists() and mine.exists()


def test_a_run_that_was_given_up_writes_its_file_again(cli, spinlens_bin, tmp_path):
    with stopped_while_writing([spinlens_bin, "run", *sets(count=150)], tmp_path) as process:
        for path in temporaries(tmp_path / "output"):
            path.unlink()
        process.send_signal(signal.SIGCONT)
        assert process.wait(timeout=120) == 0
    assert len(status(cli)["finished"]) == 150


def run_at_once(spinlens_bin, tmp_path, commands):
    with ExitStack() as stack:
        runs = [stack.enter_context(running([spinlens_bin, "run", *c], tmp_path)) for c in commands]
        return [run.wait(timeout=120) for run in runs]


def test_runs_on_one_directory_damage_nothing(cli, spinlens_bin, tmp_path):
    commands = [sets({"campaign.first": first}, count=40) for first in (0, 0, 20, 60)]
    assert run_at_once(spinlens_bin, tmp_path, commands) == [0] * 4
    cli("run", *sets(count=100, directory="alone"))
    assert contents(tmp_path / "output") == contents(tmp_path / "alone")


def test_one_of_several_configs_gets_the_directory(cli, spinlens_bin, tmp_path):
    commands = [sets({"campaign.seed": seed}, count=10) for seed in range(4)]
    statuses = run_at_once(spinlens_bin, tmp_path, commands)
    assert sorted(statuses) == [0, 2, 2, 2]
    cli("run", *commands[statuses.index(0)], "--set", "output.directory=alone")
    assert contents(tmp_path / "output") == contents(tmp_path / "alone")


def limit(which, size):
    return lambda: resource.setrlimit(which, (size, size))


@pytest.mark.parametrize("file_format", ["hdf5", "fits"])
@pytest.mark.parametrize(("size", "kept"), [(100, []), (20_000, ["campaign.yaml"])])
def test_a_file_size_limit_leaves_no_partial_file(cli, tmp_path, file_format, size, kept):
    words = sets({"output.format": file_format}, count=5)
    done = cli("run", *words, status=1, preexec_fn=limit(resource.RLIMIT_FSIZE, size))
    assert "File too large" in done.stderr
    assert list(contents(tmp_path / "output")) == kept


@pytest.fixture
def with_mounts(tmp_path):
    """Runs a shell script whose mounts no other process sees."""
    unshare = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]

    def run(script):
        command = [*unshare, "sh", "-c", script]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    if run("mount -t tmpfs tmpfs .").returncode != 0:
        pytest.skip("this user may not mount a file system")
    return run


@pytest.mark.parametrize("file_format", ["hdf5", "fits"])
def test_a_full_disk_leaves_a_campaign_that_resumes(
    cli, spinlens_bin, tmp_path, with_mounts, file_format
):
    words = sets({"output.format": file_format}, count=12)
    run = shlex.join([str(spinlens_bin), "run", *words])
    # The first run makes sure that one is finished: the second may start all its writes at once.
    done = with_mounts(
        "mkdir output && mount -t tmpfs -o size=500k tmpfs output && "
        f"{run} --shard 0/12 && {run}; code=$?; cp -a output copy; exit $code"
    )
    assert done.returncode == 1 and "No space left on device" in done.stderr
    state = status(cli, "copy", "--verify")
    assert state["finished"] and state["missing"] and not state["damaged"]
    assert not temporaries(tmp_path / "copy")
    cli("run", *words, "--set", "output.directory=copy")
    cli("run", *words)
    assert contents(tmp_path / "copy") == contents(tmp_path / "output")


LARGE = sets({"lmax": 4096, "lmax_buffer": 1024, "grid.nside": 2048})


@pytest.mark.parametrize(
    ("which", "name"), [(resource.RLIMIT_AS, "ulimit -v"), (resource.RLIMIT_DATA, "ulimit -d")]
)
def test_a_run_beyond_a_ulimit_is_refused(cli, tmp_path, which, name):
    limited = {"preexec_fn": limit(which, 10**9)}
    assert name in cli("run", *LARGE, "--threads", 2, status=2, **limited).stderr
    assert name in cli("check", *LARGE, "--threads", 2, **limited).stderr
    assert not list(tmp_path.iterdir())
    cli("run", *sets(count=8), "--threads", 4, **limited)


def test_a_run_beyond_its_cgroup_is_refused(spinlens_bin, tmp_path, with_mounts):
    # A mock of the top group, in both versions, whose limit binds every process.
    done = with_mounts(
        "mount -t tmpfs tmpfs /sys/fs/cgroup && mkdir /sys/fs/cgroup/memory && "
        "echo 1000000000 > /sys/fs/cgroup/memory.max && "
        "echo 1000000000 > /sys/fs/cgroup/memory/memory.limit_in_bytes && "
        + shlex.join([str(spinlens_bin), "run", *LARGE])
    )
    assert done.returncode == 2 and "cgroup" in done.stderr and "1.00 GB" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("quota", "threads"), [(50_000, 1), (150_000, 2), (None, 4096)])
def test_a_cpu_quota_limits_the_threads(spinlens_bin, with_mounts, monkeypatch, quota, threads):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    commands = [shlex.join([str(spinlens_bin), name, *sets()]) for name in ("check", "run")]
    done = with_mounts(
        "mount -t tmpfs tmpfs /sys/fs/cgroup && mkdir /sys/fs/cgroup/cpu && "
        f"echo {quota or 'max'} 100000 > /sys/fs/cgroup/cpu.max && "
        f"echo {quota or -1} > /sys/fs/cgroup/cpu/cpu.cfs_quota_us && "
        "echo 100000 > /sys/fs/cgroup/cpu/cpu.cfs_period_us && " + " && ".join(commands)
    )
    assert done.stderr.count(f"on {min(threads, len(os.sched_getaffinity(0)))} thread") == 2
