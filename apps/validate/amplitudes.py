#!/usr/bin/env python3
"""Prints the amplitude with which each estimator follows the input φ and curl of a campaign."""

import argparse

import numpy as np
import spinlens
from numpy.typing import NDArray

Real = NDArray[np.float64]


def curl_power(curl: NDArray[np.complex128], reach: int) -> Real:
    l = np.concatenate([np.arange(m, reach + 1) for m in range(reach + 1)])
    twice = np.where(np.arange(l.size) > reach, 2, 1)
    power: Real = np.bincount(l, twice * abs(curl) ** 2) / (2 * np.arange(reach + 1) + 1)
    return power


def smoothed(power: Real) -> Real:
    """A fit in log L, so that the weights do not follow the noise that they weigh."""
    x = np.log(np.maximum(np.arange(power.size), 2))
    fit: Real = np.exp(np.polynomial.Polynomial.fit(x[2:], np.log(power[2:]), 4)(x))
    return fit


def amplitude(cross: Real, power: Real, estimate_power: Real) -> str:
    """The arrays are (realization, L). Each L is weighted by the inverse of its variance."""
    weights = (2 * np.arange(2, cross.shape[1]) + 1) / smoothed(estimate_power.mean(axis=0))[2:]
    each = cross[:, 2:] @ weights / (power[:, 2 : cross.shape[1]] @ weights)
    return f"{each.mean():.4f} ± {each.std(ddof=1) / np.sqrt(each.size):.4f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=512)
    parser.add_argument("--buffer", type=int, default=512)
    parser.add_argument("--count", type=int, default=24)
    options = parser.parse_args()
    lmax, reach = options.lmax, options.lmax + options.buffer
    spectra = {key: cl[: reach + 1] for key, cl in spinlens.read_spectra("planck2018").items()}
    curl = np.column_stack([np.arange(reach + 1), spectra["PP"] / 2])
    for name in ("mv", "tt", "te", "tb", "ee", "eb", "p"):
        config = {
            "lmax": lmax,
            "lmax_buffer": options.buffer,
            "spectra": {"curl": curl},
            "lensing": {"epsilon": 1e-5},
            "reconstruction": {"estimator": name},
            "output": {"products": ["phi_estimate_cl", "curl_alm"]},
        }
        simulator = spinlens.Simulator(config)
        rows = []
        for index in range(options.count):
            made = simulator.realization(index)
            own = curl_power(made["curl_alm"], reach)[: lmax + 1]
            rows.append([*made["phi_estimate_cl"][:4], made["phi_cl"], own])
        auto, cross, curl_auto, curl_cross, phi_cl, curl_cl = np.swapaxes(rows, 0, 1)
        of_curl = amplitude(curl_cross, curl_cl, curl_auto)
        print(f"{name:2}  phi {amplitude(cross, phi_cl, auto)}  curl {of_curl}", flush=True)


if __name__ == "__main__":
    main()
