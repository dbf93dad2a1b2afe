"""Tiny campaigns, and ways to look at them, for the end-to-end tests."""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager

import h5py

TINY = {"lmax": 16, "lmax_buffer": 8}


def sets(keys=None, /, *, count=None, directory=None, products=None):
    """The --set arguments of a tiny campaign with these further dotted keys."""
    named = {"campaign.count": count, "output.directory": directory, "output.products": products}
    given = {key: value for key, value in named.items() if value is not None}
    words = []
    for key, value in (TINY | (keys or {}) | given).items():
        words += ["--set", f"{key}={json.dumps(value, default=str)}"]
    return words


def contents(directory):
    """Every file below the directory, hidden ones too, with its bytes."""
    files = (path for path in directory.rglob("*") if path.is_file())
    return {str(path.relative_to(directory)): path.read_bytes() for path in files}


def stamps(directory):
    """Changes whenever a realization's file is written again."""
    return {p.name: (p.stat().st_ino, p.stat().st_mtime_ns) for p in directory.glob("sim_*")}


def arrays(path):
    with h5py.File(path) as file:
        return {name: file[name]["data"][()] for name in file if name != "config"}


def status(cli, directory="output", *options):
    return json.loads(cli("status", directory, "--json", *options).stdout)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "what the test waits for never happened"
        time.sleep(0.001)


@contextmanager
def running(command, cwd, **options):
    """A process in the background, which does not outlive the block."""
    process = subprocess.Popen(command, cwd=cwd, stderr=subprocess.PIPE, text=True, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def temporaries(directory):
    return sorted(directory.glob(".sim_*.tmp"))


@contextmanager
def stopped_while_writing(command, cwd):
    """A run into cwd/output that is suspended at a moment when it has a temporary file.

    On a busy machine a run may end before it is caught. Another then starts from nothing.
    """
    output = cwd / "output"

    def is_caught_or_over():
        if temporaries(output):
            process.send_signal(signal.SIGSTOP)
            if process.returncode is None:
                os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
            if temporaries(output):
                return True
            process.send_signal(signal.SIGCONT)
        return process.poll() is not None

    for _ in range(100):
        with running(command, cwd) as process:
            wait_until(is_caught_or_over)
            if process.poll() is None:
                yield process
                return
            assert process.returncode == 0, process.stderr.read()
        shutil.rmtree(output)
    raise AssertionError("no run was ever seen with a temporary file")
