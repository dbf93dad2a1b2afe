"""Times the exact transforms beside ducc0 and spinsfast, on the same fields, grid and threads.

ducc0 should be compiled for the machine: pip install --no-binary ducc0 ducc0
"""

import argparse
import time
from collections.abc import Callable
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


def fastest(call: Callable[[], Any], options: argparse.Namespace) -> tuple[float, Any]:
    """The least time of the repeats, and the result. Every call allocates its own output."""
    clock = time.process_time if options.cpu_time else time.perf_counter
    best = np.inf
    for _ in range(options.repeats):
        result = None
        start = clock()
        result = call()
        best = min(best, clock() - start)
    return best, result


def relative_difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    return float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))


def time_ducc0(
    alm: np.ndarray, our_map: np.ndarray, spin: int, lmax: int, options: argparse.Namespace
) -> tuple[float, float, float]:
    """One field's seconds for synthesis and analysis, and how far its map is from ours."""
    common = {"spin": spin, "lmax": lmax, "geometry": "CC", "nthreads": options.threads}
    ntheta, nphi = our_map.shape
    parts = real_parts(alm, spin, lmax)
    out = back = 0.0
    maps = []
    for field in np.split(parts, 2 if spin == 0 else 1):
        call = partial(ducc0.sht.synthesis_2d, alm=field, ntheta=ntheta, nphi=nphi, **common)
        seconds, result = fastest(call, options)
        out += seconds
        back += fastest(partial(ducc0.sht.analysis_2d, map=result, **common), options)[0]
        maps.extend(result)
    return out, back, relative_difference(our_map, maps[0] + 1j * maps[1])


def time_spinsfast(
    alm: np.ndarray, our_map: np.ndarray, spin: int, lmax: int, options: argparse.Namespace
) -> tuple[float, float, float]:
    """The same for spinsfast, which is slow enough to run once."""
    once = argparse.Namespace(**vars(options) | {"repeats": 1})
    out, result = fastest(partial(spinsfast.salm2map, alm, spin, lmax, *our_map.shape), once)
    back, _ = fastest(partial(spinsfast.map2salm, result, spin, lmax), once)
    return out, back, relative_difference(our_map, result)


def compare(peer: str, lmax: int, grid_name: str, case: str, options: argparse.Namespace) -> None:
    """Prints one row of the table."""
    spins, threads = CASES[case], options.threads
    alms = white_noise(lmax, spins)
    grid = spinlens.Equiangular(*GRIDS[grid_name](lmax))
    out, maps = fastest(partial(spinlens.synthesis, alms, spins, grid, threads=threads), options)
    back = fastest(partial(spinlens.analysis, maps, spins, lmax, threads=threads), options)[0]

    time_peer = time_ducc0 if peer == "ducc0" else time_spinsfast
    fields = np.array([time_peer(*field, lmax, options) for field in zip(alms, maps, spins)])
    their_out, their_back, _ = fields.sum(axis=0)
    print(
        f"| {peer} | {threads} | {lmax} | {grid.ntheta} × {grid.nphi} | {case}"
        f" | {out:.2f} | {their_out:.2f} | {their_out / out:.2f}"
        f" | {back:.2f} | {their_back:.2f} | {their_back / back:.2f} | {fields[:, 2].max():.0e} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, nargs="+", default=[2048, 4096])
    parser.add_argument("--grid", choices=GRIDS, nargs="+", default=list(GRIDS))
    parser.add_argument("--spins", choices=CASES, nargs="+", default=list(CASES))
    parser.add_argument("--threads", type=int, default=ducc0.misc.thread_pool_size())
    parser.add_argument("--repeats", type=int, default=2)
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
