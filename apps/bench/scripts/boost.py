"""Times `lens` with and without the solar system's boost, by turns."""

import argparse
import time

import spinlens


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=2560)
    parser.add_argument("--nside", type=int, default=1024)
    parser.add_argument("--repeats", type=int, default=8)
    options = parser.parse_args()
    config = {"lmax": options.lmax, "lmax_buffer": 0, "spectra": {"r": 0.01}}
    sky = spinlens.Simulator(config).realization(0, products=["unlensed_alm", "phi_alm"])
    grid = spinlens.Healpix(options.nside)
    boosts = {
        "at rest": None,
        "boosted": spinlens.Boost(0.001235, "galactic"),
        "boosted, 150 GHz": spinlens.Boost(0.001235, "galactic", 150),
    }
    best = dict.fromkeys(boosts, float("inf"))
    for _ in range(options.repeats):
        for name, boost in boosts.items():
            start = time.perf_counter()
            spinlens.lens(sky["unlensed_alm"], sky["phi_alm"], grid, boost=boost)
            best[name] = min(best[name], time.perf_counter() - start)
    for name, seconds in best.items():
        print(f"{name}: {seconds:.2f} s, {seconds / best['at rest']:.2f} times that at rest")


if __name__ == "__main__":
    main()
