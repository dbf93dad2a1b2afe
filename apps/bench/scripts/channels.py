"""Times one run of three channels with two splits each, and six runs of one map each."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

CHANNELS = {
    "f090": {"frequency_ghz": 93, "beam_fwhm_arcmin": 2.2, "noise_uk_arcmin": 8},
    "f150": {"frequency_ghz": 145, "beam_fwhm_arcmin": 1.4, "noise_uk_arcmin": 10},
    "f220": {"frequency_ghz": 225, "beam_fwhm_arcmin": 1.0, "noise_uk_arcmin": 22},
}


def seconds_of_run(program: Path, config: dict[str, Any]) -> float:
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "config.yaml")
        path.write_text(json.dumps(config))
        start = time.perf_counter()
        subprocess.run([program, "run", path, "--quiet"], check=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=Path("build/bin/spinlens"))
    parser.add_argument("--lmax", type=int, default=2048)
    parser.add_argument("--nside", type=int, default=1024)
    parser.add_argument("--boost", action="store_true", help="add the solar system's boost")
    options = parser.parse_args()
    common = {
        "lmax": options.lmax,
        "grid.nside": options.nside,
        "boost.direction": "galactic" if options.boost else None,
        "instrument.knee": [1000, -3],
        "output": {"products": ["observed_map"], "precision": "float32"},
    }
    instrument = {"splits": 2, "channels": CHANNELS}
    together = seconds_of_run(options.program, common | {"instrument": instrument})
    apart = sum(
        seconds_of_run(options.program, common | {"instrument": keys, "campaign.noise_seed": seed})
        for seed, keys in enumerate(2 * list(CHANNELS.values()))
    )
    print(f"one run: {together:.2f} s, six runs: {apart:.2f} s, ratio: {together / apart:.2f}")


if __name__ == "__main__":
    main()
