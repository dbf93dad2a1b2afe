"""The benchmark harness, on tiny sizes. Its times are not judged."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import spinlens

SOURCE = Path(__file__).parents[2]
ERRORS = slice(-3, None)  # Ours, the other side's, and the difference between the two


@pytest.fixture
def build(spinlens_bin, tmp_path):
    """The command and the package under test, laid out as in a build directory."""
    return linked_build(tmp_path / "build", spinlens_bin, Path(spinlens.__file__).parent)


def linked_build(folder, program, package):
    for name, target in [("bin", program), ("python", package)]:
        (folder / name).mkdir(parents=True)
        (folder / name / "spinlens").symlink_to(target)
    return folder


def harness(build, *words):
    options = ["--build", build, "--scale=0.02", "--rounds=1", "--threads=1"]
    command = [sys.executable, SOURCE / "apps/bench/harness", *options, *words]
    return subprocess.run(command, cwd=build.parent, capture_output=True, text=True, check=False)


def rows_of(done):
    assert done.returncode == 0, done.stderr
    rows = [line[1:-1].split("|") for line in done.stdout.splitlines() if line.startswith("| ")]
    return [[cell.strip() for cell in row] for row in rows[1:]]


def test_both_sides_are_judged_by_direct_sums(build):
    (row,) = rows_of(harness(build, "lens-5120"))
    ours, theirs, difference = map(float, row[ERRORS])
    assert 0 < ours < 3e-8
    assert 0 < theirs < 1e-7
    assert 0 < difference < 1e-7
    assert [path.name for path in build.parent.iterdir()] == ["build"]


def test_the_other_side_uses_the_package_of_the_other_build(build, spinlens_bin, tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    for path in Path(spinlens.__file__).parent.glob("[!.]*"):
        if path.name not in ("__init__.py", "__pycache__"):
            (package / path.name).symlink_to(path)
    doubling = "\n_lens = lens\ndef lens(*given, **options): return 2 * _lens(*given, **options)\n"
    (package / "__init__.py").write_text(Path(spinlens.__file__).read_text() + doubling)
    other = linked_build(tmp_path / "other", spinlens_bin, package)
    (row,) = rows_of(harness(build, "lens-768", "--against", other))
    assert row[ERRORS] == ["", "", "5.0e-01"]


def test_a_failure_of_the_other_builds_command_is_reported(build, tmp_path):
    program = tmp_path / "failing"
    program.write_text("#!/bin/sh\necho the other command >&2\nexit 1\n")
    program.chmod(0o755)
    other = linked_build(tmp_path / "other", program, Path(spinlens.__file__).parent)
    done = harness(build, "campaign", "--against", other)
    assert done.returncode == 1
    assert re.search(r"the other command\s+The case '8 × .*' failed", done.stderr)
