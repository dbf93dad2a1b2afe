"""Times the exact transforms beside ducc0 and spinsfast, on the same fields, grid and threads.

ducc0 should be compiled for the machine: pip install --no-binary ducc0 ducc0
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import ducc0
import numpy as np
import spinlens
import spinsfast

CASES = {"2": (2,), "five": (0, 1, 2, 3, 13)}

# (ntheta, nphi) for a band limit. ducc0 is at its best on the smooth grid.
GRIDS: dict[str, Callable[[int], tuple[int, int]]] = {
    "least": lambda lmax: (lmax + 2, 2 * lmax + 1),
    "smooth": lambda lmax: (ducc0.fft.good_size(lmax + 1) + 1, ducc0.fft.good_size(2 * lmax + 1)),
    "paper": lambda lmax: (2 * lmax + 1, 2 * lmax + 1),
}


def white_noise(lmax: int, spins: tuple[int, ...]) -> np.ndarray:
    rng = np.random.default_rng(lmax)
    alms = rng.standard_normal((len(spins), 2 * (lmax + 1) ** 2)).view(complex)
    for alm, spin in zip(alms, spins):
        alm[: spin**2] = 0
    return alms


def real_parts(alm: np.ndarray, spin: int, lmax: int) -> np.ndarray:
    """A complex field as ducc0 takes it: gradient and curl, or two real scalars."""
    columns = []
    for m in range(lmax + 1):
        l = np.arange(m, lmax + 1)
        plus, minus = alm[l * (l + 1) + m], (-1) ** m * alm[l * (l + 1) - m].conj()
        columns.append([(plus + minus) / 2, (plus - minus) / 2j])
    return np.concatenate(columns, axis=1) * (1 if spin == 0 else -1)


def fastest(calls: list[Callable[[], Any]], options: argparse.Namespace) -> tuple[Any, list[Any]]:
    """Each call's least time, and its result. They take turns, and allocate their own output."""
    clock = time.process_time if options.cpu_time else time.perf_counter
    best, results = np.full(len(calls), np.inf), [None] * len(calls)
    for _ in range(options.repeats):
        for side, call in enumerate(calls):
            results[side] = None
            start = clock()
            results[side] = call()
            best[side] = min(best[side], clock() - start)
    return best, results


@dataclass
class PeerCalls:
    """A peer's transforms of all the fields, in its own layout."""

    synthesize: Callable[[], list[Any]]
    analyse: Callable[[list[Any]], Any]
    complex_maps: Callable[[list[Any]], np.ndarray]


def ducc0_calls(
    alms: np.ndarray, spins: tuple[int, ...], lmax: int, shape: tuple[int, int], threads: int
) -> PeerCalls:
    fields = [
        (part, {"spin": spin, "lmax": lmax, "geometry": "CC", "nthreads": threads})
        for alm, spin in zip(alms, spins)
        for part in np.split(real_parts(alm, spin, lmax), 2 if spin == 0 else 1)
    ]
    synthesize = partial(ducc0.sht.synthesis_2d, ntheta=shape[0], nphi=shape[1])

    def complex_maps(maps: list[Any]) -> np.ndarray:
        parts = np.concatenate(maps)
        return parts[0::2] + 1j * parts[1::2]

    return PeerCalls(
        lambda: [synthesize(alm=alm, **common) for alm, common in fields],
        lambda maps: [ducc0.sht.analysis_2d(map=m, **f[1]) for m, f in zip(maps, fields)],
        complex_maps,
    )


def spinsfast_calls(
    alms: np.ndarray, spins: tuple[int, ...], lmax: int, shape: tuple[int, int], threads: int
) -> PeerCalls:
    return PeerCalls(
        lambda: [spinsfast.salm2map(alm, spin, lmax, *shape) for alm, spin in zip(alms, spins)],
        lambda maps: [spinsfast.map2salm(m, spin, lmax) for m, spin in zip(maps, spins)],
        np.array,
    )


PEERS = {"ducc0": ducc0_calls, "spinsfast": spinsfast_calls}


def compare(peer: str, lmax: int, grid_name: str, case: str, options: argparse.Namespace) -> None:
    """Prints one row of the table."""
    spins, threads, shape = CASES[case], options.threads, GRIDS[grid_name](lmax)
    alms, grid = white_noise(lmax, spins), spinlens.Equiangular(*shape)
    theirs = PEERS[peer](alms, spins, lmax, shape, threads)
    synthesize = partial(spinlens.synthesis, alms, spins, grid, threads=threads)
    out, (maps, their_maps) = fastest([synthesize, theirs.synthesize], options)
    analyse = partial(spinlens.analysis, maps, spins, lmax, threads=threads)
    back = fastest([analyse, partial(theirs.analyse, their_maps)], options)[0]

    times = " | ".join(f"{t[0]:.3g} | {t[1]:.3g} | {t[1] / t[0]:.2f}" for t in (out, back))
    difference = max(
        np.linalg.norm(a - b) / np.linalg.norm(b)
        for a, b in zip(maps, theirs.complex_maps(their_maps))
    )
    print(
        f"| {peer} | {threads} | {lmax} | {shape[0]} × {shape[1]} | {case}"
        f" | {times} | {difference:.0e} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, nargs="+", default=[2048, 4096])
    parser.add_argument("--grid", choices=GRIDS, nargs="+", default=list(GRIDS))
    parser.add_argument("--spins", choices=CASES, nargs="+", default=list(CASES))
    parser.add_argument("--threads", type=int, default=ducc0.misc.thread_pool_size())
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--spinsfast-lmax", type=int, default=1024, help="0 leaves spinsfast out")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine and one thread")
    options = parser.parse_args()

    print(f"spinlens {spinlens.__version__}, ducc0 {version('ducc0')}, ", end="")
    print(f"spinsfast {version('spinsfast')}. Times are in seconds.\n")
    print("| Peer | Threads | L | Grid | Spins | Synthesis | Peer's | Ratio", end="")
    print(" | Analysis | Peer's | Ratio | Maps differ by |\n" + "|---" * 12 + "|")
    for lmax in options.lmax:
        for grid_name in options.grid:
            for case in options.spins:
                compare("ducc0", lmax, grid_name, case, options)
    if options.spinsfast_lmax:
        one_thread = argparse.Namespace(**vars(options) | {"threads": 1})
        compare("spinsfast", options.spinsfast_lmax, "paper", "2", one_thread)


if __name__ == "__main__":
    main()
