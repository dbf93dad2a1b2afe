"""Times a quadratic estimator against the same one on ducc0's transforms, on one sky."""

import argparse
import time
from collections.abc import Callable

import numpy as np
import spinlens
from plain_estimator import PAIRS, Complex, degrees, plain_estimate


def timed(work: Callable[[], Complex]) -> tuple[float, Complex]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=3000)
    parser.add_argument("--estimator", choices=list(PAIRS), default="mv")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    lmax, name, threads = options.lmax, options.estimator, options.threads

    cl = spinlens.lensed_spectra(spinlens.read_spectra("planck2018"), lmax=lmax)
    total = {key: cl[key] + 1e-6 for key in ("TT", "EE", "BB")}
    l = degrees(lmax)
    teb = np.random.default_rng(0).normal(size=(3, 2 * l.size)).view(complex)
    teb[:, : lmax + 1].imag = 0
    teb *= np.sqrt([row[l] / 2 for row in total.values()])

    start = time.perf_counter()
    estimator = spinlens.QuadraticEstimator(cl, total, 2, lmax, estimator=name, threads=threads)
    print(f"norm and N0  {time.perf_counter() - start:.2f} s")
    ours, theirs = [], []
    for _ in range(options.repeats):
        seconds, estimate = timed(lambda: estimator(teb))
        ours.append(seconds)
        seconds, expected = timed(
            lambda: plain_estimate(name, teb, (cl, total), 2, estimator.norm, threads)
        )
        theirs.append(seconds)
    print(f"spinlens     {min(ours):.2f} s, {ours[0]:.2f} s at first")
    print(f"memory       {estimator.memory() / 1e9:.2f} GB")
    print(f"ducc0        {min(theirs):.2f} s, which is {min(theirs) / min(ours):.2f} times as long")
    print(f"difference   {np.linalg.norm(estimate - expected) / np.linalg.norm(expected):.1e}")


if __name__ == "__main__":
    main()
