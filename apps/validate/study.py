#!/usr/bin/env python3
"""Makes the campaigns behind docs/validation.md, and prints what `spinlens validate` finds."""

import argparse
import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

Settings = dict[str, object]


class Study:
    """Runs campaigns in a folder. What is already there is not made again."""

    def __init__(self, program: Path, folder: Path) -> None:
        self.program = program
        self.folder = folder

    def spinlens(self, *words: object) -> str:
        done = subprocess.run(
            [self.program, *map(str, words)], capture_output=True, text=True, check=False
        )
        if done.returncode not in (0, 3):
            raise SystemExit(done.stderr)
        return done.stdout

    def run(self, directory: Path, settings: Settings) -> Path:
        fixed: Settings = {"output.directory": directory, "output.products": "[lensed_cl]"}
        options = (f"--set={key}={value}" for key, value in (settings | fixed).items())
        self.spinlens("run", "--quiet", *options)
        return directory

    def wrong_campaigns(self) -> None:
        """A right campaign of 48, and three that differ from it in one key."""
        base: Settings = {"lmax": 1024, "lmax_buffer": 512, "campaign.count": 48}
        changes: dict[str, Settings] = {
            "right": {},
            "none": {"lensing.method": "none"},
            "gradient": {"lensing.method": "gradient"},
            "amplitude": {"spectra.lensing_amplitude": 1.02},
        }
        for name, change in changes.items():
            directory = self.run(self.folder / name, base | change)
            print(self.spinlens("validate", directory, "--set=spectra.lensing_amplitude=1"))

    def false_alarms(self) -> None:
        """100 right campaigns of each size, with seeds of their own."""
        for lmax, buffer, count in [(128, 64, 4), (128, 64, 8), (48, 32, 100)]:
            verdicts: Counter[str] = Counter()
            for trial in range(100):
                settings: Settings = {"lmax": lmax, "lmax_buffer": buffer}
                settings |= {"campaign.count": count, "campaign.seed": 1000 * count + trial}
                with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
                    directory = self.run(Path(scratch), settings)
                    result = json.loads(self.spinlens("validate", directory, "--json"))
                verdicts[result["verdict"]] += 1
            print(f"lmax {lmax} + {buffer}, {count} realizations: {dict(verdicts)}")

    def many(self) -> None:
        """10,000 realizations, whose errors lie far below the tolerance."""
        settings: Settings = {"lmax": 32, "lmax_buffer": 16, "campaign.count": 10_000}
        print(self.spinlens("validate", self.run(self.folder / "many", settings)))

    def large(self) -> None:
        """100 realizations at lmax 2048."""
        settings: Settings = {"lmax": 2048, "lmax_buffer": 1024, "campaign.count": 100}
        directory = self.run(self.folder / "large", settings)
        print(self.spinlens("validate", directory, "--report", directory / "report.html"))


def main() -> None:
    parts = {
        "wrong": Study.wrong_campaigns,
        "false-alarms": Study.false_alarms,
        "many": Study.many,
        "large": Study.large,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--program", type=Path, default=Path("build/bin/spinlens"))
    parser.add_argument("--folder", type=Path, default=Path("build/validation"))
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    parts[arguments.part](Study(arguments.program.resolve(), arguments.folder))


if __name__ == "__main__":
    main()
