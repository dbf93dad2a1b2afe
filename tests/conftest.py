"""Fixtures for the tests that drive the `spinlens` command."""

import os
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def spinlens_bin():
    """The program under test: $SPINLENS_BIN, else build/bin/spinlens."""
    path = Path(os.environ.get("SPINLENS_BIN") or SOURCE / "build/bin/spinlens").resolve()
    if not path.is_file():
        pytest.fail(f"{path} does not exist. Build it, or set SPINLENS_BIN.")
    return path


@pytest.fixture
def cli(spinlens_bin, tmp_path):
    """Runs the program in tmp_path: cli("run", "a.yaml", status=0) gives the CompletedProcess.

    The exit status must equal `status`, unless that is None. `env` adds to the environment, and
    other keywords go to subprocess.run.
    """

    def run(*words, status=0, env=None, **options):
        done = subprocess.run(
            [spinlens_bin, *map(str, words)],
            capture_output=True,
            text=True,
            check=False,
            env=os.environ | (env or {}),
            **({"cwd": tmp_path, "timeout": 600} | options),
        )
        assert status in (None, done.returncode), f"status {done.returncode}\n{done.stderr}"
        return done

    return run


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    """Lets a test name its files without their folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def shared():
    """The reference data in ../shared, beside the checkout. Skips the test where it is absent."""
    path = SOURCE.parent / "shared"
    if not path.is_dir():
        pytest.skip(f"{path} is absent")
    return path
