"""Times `lens` on parts of the sky with 1' pixels, and takes its peak memory and its error.

The band needs over 10 GB, and the three cases take about four minutes.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import spinlens
from exact_lensing import SampledTruth
from lensing_cases import EPSILON, draw

# Title, band limit, grid and repeats
CASES = {
    "full": ("The full sky", 5120, spinlens.Car(1), 2),
    "patch": (
        "80° × 20° at declination −55°",
        5120,
        spinlens.Car(1, declination=(-65, -45), right_ascension=(-40, 40)),
        2,
    ),
    "band": ("Declination −63° to 23°", 10_000, spinlens.Car(1, declination=(-63, 23)), 1),
}


def table_row(name: str) -> str:
    title, band_limit, grid, repeats = CASES[name]
    teb, phi = draw(band_limit)
    seconds = []
    for _ in range(repeats):
        maps = np.empty(0)  # Frees the last ones
        start = time.perf_counter()
        maps = spinlens.lens(teb, phi, grid, epsilon=EPSILON)
        seconds.append(time.perf_counter() - start)
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    error = SampledTruth(teb, phi, grid).error(maps)
    return f"| {title} | {band_limit} | {min(seconds):.3g} s | {gigabytes:.3g} GB | {error:.1e} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", choices=CASES, nargs="+", default=list(CASES))
    print("| Grid | L | Time | Peak memory | Error |\n" + "|---" * 5 + "|", flush=True)
    for name in parser.parse_args().cases:
        # A process of its own starts with no memory.
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(table_row, name).result(), flush=True)


if __name__ == "__main__":
    main()
