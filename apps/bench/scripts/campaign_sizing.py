#!/usr/bin/env python3
"""Measures the time, memory and disk of campaigns, and prints the tables of docs/campaigns.md."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# lmax, lmax_buffer, nside and the product.
CASES = [
    (1024, 1024, 512, "lensed_map"),
    (2048, 512, 1024, "lensed_map"),
    (2048, 1024, 1024, "lensed_alm"),
    (4096, 1024, 2048, "lensed_map"),
]
CAMPAIGN_COUNTS = (1, 8)
TINY_COUNTS = (1_000, 10_000)
UNITS = {"kB": 1e3, "MB": 1e6, "GB": 1e9, "TB": 1e12}


def measure(command: list[str]) -> tuple[float, float]:
    """The seconds that a command takes, and its peak resident bytes."""
    start = time.perf_counter()
    process = subprocess.Popen([*command, "--quiet"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"{' '.join(command)} failed")
    return time.perf_counter() - start, usage.ru_maxrss * 1024


def settings(keys: dict[str, object]) -> list[str]:
    return [f"--set={key}={value}" for key, value in keys.items()]


def estimated_memory(program: str, words: list[str]) -> float:
    check = subprocess.run([program, "check", *words], capture_output=True, text=True, check=True)
    ((number, unit),) = re.findall(r"estimated memory: ([\d.]+) (\w+)", check.stderr)
    return float(number) * UNITS[unit]


def print_large(program: str, scratch: str) -> None:
    print("| Product | lmax + buffer | nside | count | Time each | Peak | `check` | Disk each |")
    print("|---|---|---|---|---|---|---|---|")
    for lmax, buffer, nside, product in CASES:
        for count in CAMPAIGN_COUNTS:
            with tempfile.TemporaryDirectory(dir=scratch) as directory:
                words = settings(
                    {
                        "lmax": lmax,
                        "lmax_buffer": buffer,
                        "grid.nside": nside,
                        "campaign.count": count,
                        "output.products": f"[{product}]",
                        "output.directory": directory,
                    }
                )
                estimate = estimated_memory(program, words)
                seconds, peak = measure([program, "run", *words])
                disk = Path(directory, "sim_00000.h5").stat().st_size
            print(
                f"| `{product}` | {lmax} + {buffer} | {nside} | {count} | {seconds / count:.2f} s "
                f"| {peak / 1e9:.2f} GB | {estimate / 1e9:.2f} GB | {disk / 1e9:.3g} GB |",
                flush=True,
            )


def print_tiny(program: str, scratch: str) -> None:
    print("| count | Run, each | Resume, each | `status`, each | Peak |\n|---|---|---|---|---|")
    for count in TINY_COUNTS:
        with tempfile.TemporaryDirectory(dir=scratch) as directory:
            keys = {"lmax": 8, "lmax_buffer": 8, "campaign.count": count}
            run = [program, "run", *settings(keys | {"output.directory": directory})]
            steps = [measure(command) for command in (run, run, [program, "status", directory])]
        times = " | ".join(f"{1e3 * seconds / count:.2f} ms" for seconds, _ in steps)
        print(f"| {count:,} | {times} | {steps[0][1] / 1e6:.0f} MB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    built = Path(__file__).resolve().parents[3] / "build/bin/spinlens"
    parser.add_argument("--program", default=str(built))
    parser.add_argument("--scratch", default=".", help="where to write, up to 10 GB at a time")
    parser.add_argument("--only", choices=["large", "tiny"])
    options = parser.parse_args()
    for name, table in (("large", print_large), ("tiny", print_tiny)):
        if options.only in (None, name):
            table(options.program, options.scratch)
            print()


if __name__ == "__main__":
    main()
