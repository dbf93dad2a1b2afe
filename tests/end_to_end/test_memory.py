"""The estimate of memory covers the plans of a simulation, and what a campaign itself keeps."""

import re
import subprocess
import sys

import healpy as hp
import numpy as np
import pytest
from campaigns import sets

# A child inherits its parent's peak, so a small interpreter stands between the test and the run.
PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""
LEAST = {"lmax": 4, "lmax_buffer": 0, "lensing.method": "none"}


def estimate_and_peak(spinlens_bin, folder, words, threads=1):
    run = [spinlens_bin, "run", *words, f"--threads={threads}"]
    command = [sys.executable, "-S", "-c", PEAK, *run]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return 1e6 * float(re.search(r"estimated memory: (\S+) MB", done.stderr)[1]), int(done.stdout)


@pytest.fixture
def check_estimate(spinlens_bin, tmp_path):
    """What the libraries take differs between machines, so the least of runs gauges it."""
    least = sets(LEAST, products=["phi_alm"], directory="least")
    idle_estimate, idle_peak = estimate_and_peak(spinlens_bin, tmp_path, least)
    assert idle_estimate / 2 < idle_peak < 2 * idle_estimate

    def check(words, threads=1):
        estimate, peak = estimate_and_peak(spinlens_bin, tmp_path, words, threads)
        assert peak - idle_peak + idle_estimate == pytest.approx(estimate, rel=0.15)
        return peak

    return check


def test_the_estimate_covers_many_variants(check_estimate):
    variants = {f"v{i}": {} for i in range(150)}
    # With splits nothing is written in the background, whose memory depends on the disk's speed.
    keys = {"campaign.variants": variants, "instrument": {"noise_uk_arcmin": 1, "splits": 2}}
    check_estimate(sets(LEAST | keys, products=["noise_map"]))


FINE_BAND = {"grid": {"type": "car", "resolution_arcmin": 0.5, "declination": [-2, 2]}}
FILTERED_BAND = {
    "grid": {"type": "car", "resolution_arcmin": 12, "declination": [-20, 20]},
    "instrument.noise_uk_arcmin": 3000,
    "reconstruction": {"data": "observed_map", "mean_field_draws": 1, "tolerance": 0.1},
}
SIX_PARTS = {
    "boost.direction": "galactic",
    "output.precision": "float32",
    "instrument": {"noise_uk_arcmin": 1, "splits": 3, "frequency_ghz": 90},
    "instrument.channels": {"a": {}, "b": {}},
}


@pytest.mark.parametrize(
    ("keys", "products", "threads"),
    [
        ({}, ["lensed_map", "lensed_cl", "observed_map", "kappa_map"], 2),
        (FINE_BAND, ["lensed_map"], 16),
        ({"boost": {"direction": "galactic", "beta": 0.1}}, ["lensed_map"], 4),
        ({"spectra.lensing_amplitude": 10_000}, ["lensed_map"], 8),
        (SIX_PARTS, ["observed_map"], 2),
        ({"output.precision": "float32", "lensing.epsilon": 1e-5}, ["lensed_map"], 2),
        (FINE_BAND, ["lensed_map", "lensed_alm"], 2),
        (FILTERED_BAND, ["b_template_alm"], 2),
        ({"planes.count": 4, "lensing.epsilon": 1e-4}, ["curl_alm"], 2),
    ],
)
def test_the_plans_add_up_to_the_peak(check_estimate, keys, products, threads):
    check_estimate(
        sets({"lmax": 512, "lmax_buffer": 512} | keys, count=1, products=products), threads
    )


@pytest.mark.parametrize("path", ["a.fits", "{channel}.fits"])
def test_foregrounds_are_counted_and_take_no_more_for_more_channels(check_estimate, tmp_path, path):
    hp.write_map(str(tmp_path / "a.fits"), np.ones((3, 12 * 256**2)), dtype=np.float32)
    for name in "bcdef":
        (tmp_path / f"{name}.fits").symlink_to("a.fits")
    keys = {"lmax": 700, "lmax_buffer": 0, "grid.nside": 256, "foregrounds.dust.map": path}
    few, many = (
        check_estimate(
            sets(
                keys | {"instrument.channels": {name: {} for name in names}},
                directory=names,
                products=["foreground_map"],
            )
        )
        for names in ("ab", "abcdef")
    )
    assert many == pytest.approx(few, abs=5e6)  # One channel's coefficients take 12 MB.
