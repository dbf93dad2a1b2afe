#!/usr/bin/env python3
"""Runs clang-tidy on the given C++ files or folders, or on all of them.

The sources of one target are checked as one unit, so that their headers are parsed once. A unit
that passed is not checked again until it, a header, its flags or the checks change.
"""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "spinlens" / "tidy"
# One instruction set is enough to check a kernel. Warnings are the compiler's job.
EXTRA_FLAGS = ["-DHWY_COMPILE_ONLY_STATIC", "-w"]
# nanobind gives GCC this flag, which clang does not know.
DROPPED_FLAGS = {"-mtls-dialect=gnu2"}


@dataclass
class Unit:
    """Sources that share a compile command."""

    command: tuple[str, ...]
    sources: list[Path]


def project_sources(file: Path, build: Path) -> list[Path]:
    """The files of the checkout behind one entry of the compilation database."""
    files = [file]
    if file.name.startswith("unity_"):
        files = [Path(name) for name in re.findall(r'#include "(.+)"', file.read_text())]
    return [path for path in files if path.is_relative_to(ROOT) and not path.is_relative_to(build)]


def find_units(build: Path, wanted: list[Path]) -> list[Unit]:
    units: dict[tuple[str, tuple[str, ...]], Unit] = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        if entry["file"].endswith(".cu"):  # Its kernels are checked with core, which includes them.
            continue
        words = [word for word in shlex.split(entry["command"]) if word not in DROPPED_FLAGS]
        command = (*words[: words.index("-o")], *EXTRA_FLAGS)
        target = words[words.index("-o") + 1].partition(".dir/")[0]
        for source in project_sources(Path(entry["file"]), build):
            if any(source.is_relative_to(path) for path in wanted):
                # Highway's kernels include themselves, and fuzzers share their entry point's name.
                alone = source.name.endswith("_simd.cpp") or source.name.startswith("fuzz_")
                group = str(source) if alone else target
                units.setdefault((group, command), Unit(command, [])).sources.append(source)
    return sorted(units.values(), key=lambda unit: -sum(s.stat().st_size for s in unit.sources))


def fingerprint(unit: Unit, file: Path, version: bytes) -> str:
    """Covers all that decides the result, but not where the checkout is."""
    listing = subprocess.run([*unit.command, "-M", file], capture_output=True, text=True).stdout
    digest = hashlib.sha256(version + " ".join(unit.command).replace(str(ROOT), "").encode())
    headers = shlex.split(listing.replace("\\\n", " "))[2:]
    for path in [ROOT / ".clang-tidy", *unit.sources, *map(Path, headers)]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


def check(unit: Unit, file: Path, version: bytes) -> bool:
    file.write_text("".join(f'#include "{source}"\n' for source in unit.sources))
    passed = CACHE / fingerprint(unit, file, version)
    if passed.exists():
        return True
    tidy = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}"]
    run = subprocess.run([*tidy, file, "--", *unit.command[1:]], capture_output=True, text=True)
    if run.returncode == 0:
        passed.touch()
    else:
        print(run.stdout + run.stderr, flush=True)
    return run.returncode == 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=[ROOT])
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="a configured build")
    parser.add_argument("--jobs", "-j", type=int, default=1)
    arguments = parser.parse_args()

    build = arguments.build.resolve()
    units = find_units(build, [path.resolve() for path in arguments.paths])
    if not units:
        parser.error(f"{build} compiles none of these files")
    for folder in (CACHE, build / "tidy"):
        folder.mkdir(parents=True, exist_ok=True)
    files = [build / "tidy" / f"unit_{number}.cpp" for number in range(len(units))]
    version = subprocess.check_output(["clang-tidy", "--version"]).partition(b"Host CPU")[0]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        results = list(pool.map(check, units, files, [version] * len(units)))
    print(f"clang-tidy: {sum(results)} of {len(results)} units are clean")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
