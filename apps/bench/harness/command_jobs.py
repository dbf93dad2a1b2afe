"""Runs of the command `spinlens`.

A command's peak memory is at least that of the process that starts it, so this imports little.
"""

import json
import re
import shutil
import subprocess
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

from measuring import Steps

Config = dict[str, Any]
VALIDATION_FAILED = 3


def _spinlens(*words: str) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(["spinlens", *words], capture_output=True, text=True, check=False)
    if done.returncode not in (0, VALIDATION_FAILED):
        raise SystemExit(done.stderr)
    return done


def _overrides(config: Config) -> list[str]:
    return [f"--set={key}={json.dumps(value)}" for key, value in config.items()]


def _run(config: Config, directory: str = "out", *options: str) -> None:
    _spinlens("run", "--quiet", *options, *_overrides(config | {"output.directory": directory}))


def campaign(config: Config, device: str | None = None) -> Steps:
    return {"run": partial(_run, config, "out", *([f"--device={device}"] if device else []))}


def sized_campaign(config: Config) -> Steps:
    (estimate,) = re.findall(r"memory: [\d.]+ \w+", _spinlens("check", *_overrides(config)).stderr)

    def run() -> str:
        _run(config)
        return f"estimated {estimate}, disk: {Path('out/sim_00000.h5').stat().st_size / 1e9:.3g} GB"

    return {"run": run}


def resumed_campaign(config: Config) -> Steps:
    def status() -> None:
        _spinlens("status", "--quiet", "out")

    return {"run": partial(_run, config), "resume": partial(_run, config), "status": status}


def _run_and_validate(config: Config, *options: str) -> str:
    _run({"output.products": ["lensed_cl"]} | config)
    report = _spinlens("validate", "out", *options).stdout
    shutil.rmtree("out")
    return report


def validation(config: Config) -> Steps:
    """Compares a campaign with the theory for the usual amplitude of lensing."""
    return {"validate": partial(_run_and_validate, config, "--set=spectra.lensing_amplitude=1")}


def false_alarms(config: Config, trials: int) -> Steps:
    """Counts the verdicts on right campaigns, each with a seed of its own."""

    def verdict(trial: int) -> str:
        seeded = config | {"campaign.seed": 1000 * config["campaign.count"] + trial}
        return json.loads(_run_and_validate(seeded, "--json"))["verdict"]

    return {"validate": lambda: str(dict(Counter(map(verdict, range(trials)))))}
