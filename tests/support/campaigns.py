"""Tiny campaigns, and ways to look at them, for the end-to-end tests."""

import json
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


def stop_while_writing(process, directory):
    """Suspends a run at a moment when it has a temporary file."""

    def is_caught():
        assert process.poll() is None, "the run ended before it was caught"
        if not temporaries(directory):
            return False
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.05)
        if temporaries(directory):
            return True
        process.send_signal(signal.SIGCONT)
        return False

    wait_until(is_caught)
