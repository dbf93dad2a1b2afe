"""Measures the time, the peak memory and the error of spinlens, beside a peer or another build.

Campaigns write up to 10 GB at a time under the working directory.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

import table
from cases import FURTHER_CASES, all_cases
from measuring import Case, Measured, measure


def build_directory(text: str) -> Path:
    for part in ("bin/spinlens", "python/spinlens"):
        if not Path(text, part).exists():
            raise argparse.ArgumentTypeError(f"{text} has no {part}")
    return Path(text).resolve()


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=FURTHER_CASES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("cases", nargs="+", choices=all_cases(1), metavar="CASE", help="%(choices)s")
    built = str(Path(__file__).resolve().parents[3] / "build")
    add("--build", type=build_directory, default=built, metavar="DIR", help="the build to measure")
    add("--against", type=build_directory, metavar="DIR", help="a build to take the peers' place")
    add("--threads", type=int, default=len(os.sched_getaffinity(0)))
    add("--rounds", type=int, help="how many processes each side gets, one after the other")
    add("--scale", type=float, default=1, help="multiplies band limits, grids and long campaigns")
    add("--plot", type=Path, metavar="FILE", help="draws the speed-ups")
    return parser.parse_args()


def compare(case: Case, build: Path, other_build: Path | None) -> list[dict[str, Measured]]:
    """The steps of this build, of the other side and of the truth. The last two may be empty."""
    if other_build:
        return [*measure(case, [(case.job, build), (case.baseline or case.job, other_build)]), {}]
    truth: dict[str, Measured] = {}
    if case.truth:
        (truth,) = measure(replace(case, rounds=1, turns=1), [(case.truth, build)])
    if case.peer:
        return [*measure(case, [(case.job, build), (case.peer, build)]), truth]
    return [*measure(case, [(case.job, build)]), {}, truth]


def main() -> None:
    options = parse_options()
    os.environ["OMP_NUM_THREADS"] = str(options.threads)  # ducc0 follows it too.
    table.print_head(options.build, options.against, options.threads)
    cases, speed_ups, texts = all_cases(options.scale), {}, []
    for case in (case for name in options.cases for case in cases[name]):
        case = replace(case, rounds=options.rounds or case.rounds)
        ours, other, truth = compare(case, options.build, options.against)
        for name, step in ours.items():
            table.print_row(case, name, step, other.get(name), truth.get(name))
            title = f"{name}, {case.title}"
            if name in other:
                speed_ups[title] = min(other[name].seconds) / min(step.seconds)
            if isinstance(step.result, str):
                texts.append(f"\n{title}:\n{step.result}")
    print(*texts, sep="\n")
    if options.plot:
        table.plot(speed_ups, options.plot)


if __name__ == "__main__":
    main()
