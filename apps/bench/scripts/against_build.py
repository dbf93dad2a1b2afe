"""Times the transforms beside another build of spinlens and beside ducc0, and takes peak memory.

Each side runs in processes of its own, by turns. The other build is a folder that holds its Python
package. ducc0 should be compiled for the machine: pip install --no-binary ducc0 ducc0
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

# The spins of complex fields. None is one real scalar.
CASES = {"scalar": None, "2": (2,), "five": (0, 1, 2, 3, 13)}


def smooth_length(least: int) -> int:
    """The least length from here on that has no prime factor above 7."""
    return next(n for n in range(least, 2 * least + 1) if 210**20 % n == 0)


def calls(side: str, case: str, lmax: int) -> tuple[Callable[[], Any], Callable[[Any], Any]]:
    """Synthesis and analysis of white noise, on a grid with quick FFTs."""
    spins, rng = CASES[case], np.random.default_rng(0)
    ntheta, nphi = smooth_length(lmax + 1) + 1, smooth_length(2 * lmax + 1)
    real_size = (lmax + 1) * (lmax + 2) // 2
    if side == "ducc0":
        from ducc0 import sht

        # A complex scalar is two real ones.
        parts = [0] if spins is None else [s for s in spins for _ in range(1 if s else 2)]
        alm = rng.standard_normal((2 if any(parts) else 1, 2 * real_size)).view(complex)
        common: dict[str, Any] = {"lmax": lmax, "geometry": "CC", "nthreads": 0}
        return (
            lambda: [
                sht.synthesis_2d(alm=alm[: 1 + (s > 0)], spin=s, ntheta=ntheta, nphi=nphi, **common)
                for s in parts
            ],
            lambda maps: [sht.analysis_2d(map=m, spin=s, **common) for m, s in zip(maps, parts)],
        )

    import spinlens

    grid = spinlens.Equiangular(ntheta, nphi)
    if spins is None:
        alm = rng.standard_normal(2 * real_size).view(complex)
        return lambda: spinlens.alm2map(alm, grid), lambda maps: spinlens.map2alm(maps, lmax)
    alm = rng.standard_normal((len(spins), 2 * (lmax + 1) ** 2)).view(complex)
    return (
        lambda: spinlens.synthesis(alm, spins, grid),
        lambda maps: spinlens.analysis(maps, spins, lmax),
    )


def measure(side: str, case: str, lmax: int) -> list[float]:
    """The best seconds of each direction, and the process's peak gigabytes."""
    synthesize, analyse = calls(side, case, lmax)
    best, rounds, deadline = [np.inf, np.inf], 0, time.perf_counter() + 0.5
    # A virtual machine is slow to hand a new process its first pages.
    while (rounds := rounds + 1) <= 2 or time.perf_counter() < deadline:
        start = time.perf_counter()
        maps = synthesize()
        middle = time.perf_counter()
        analyse(maps)
        best = [min(best[0], middle - start), min(best[1], time.perf_counter() - middle)]
        del maps
    return [*best, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9]


def compare(other_build: str, case: str, lmax: int, repeats: int) -> None:
    """Prints one row of the table."""
    sides = [("spinlens", {}), ("spinlens", {"PYTHONPATH": other_build}), ("ducc0", {})]

    def run(side: str, env: dict[str, str]) -> Any:
        command = [sys.executable, __file__, other_build, f"{case}:{lmax}", "--only", side]
        return json.loads(subprocess.check_output(command, env=os.environ | env))

    ours, other, peer = np.min([[run(*side) for side in sides] for _ in range(repeats)], axis=0)
    cells = [
        f"{ours[i]:.3g} | {other[i]:.3g} ({other[i] / ours[i]:.2f} ×)"
        f" | {peer[i]:.3g} ({peer[i] / ours[i]:.2f} ×)"
        for i in range(2)
    ]
    print(f"| {case} | {lmax} | {' | '.join(cells)} | {ours[2] / other[2]:.3f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other_build")
    parser.add_argument("cases", nargs="*", default=["2:4096", "scalar:4096", "five:2048"])
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", help=argparse.SUPPRESS)
    options = parser.parse_args()
    cases = [(case, int(lmax)) for case, lmax in (word.split(":") for word in options.cases)]
    if options.only:
        print(json.dumps(measure(options.only, *cases[0])))
        return
    others = "Other build | ducc0"
    print(f"| Spins | L | Synthesis, s | {others} | Analysis, s | {others} | Memory ratio |")
    print("|---" * 9 + "|")
    for case, lmax in cases:
        compare(options.other_build, case, lmax, options.repeats)


if __name__ == "__main__":
    main()
