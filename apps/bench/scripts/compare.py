"""Times lensing beside lenspyx and pixell, and prints a table. It takes about ten minutes.

ducc0, on which both peers run, should be compiled for the machine:
    pip install --force-reinstall --no-deps --no-binary ducc0 ducc0
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from importlib.metadata import version

import lensing_cases as cases
import matplotlib.pyplot as plt
import spinlens
from lensing_cases import Result


@dataclass
class Case:
    title: str
    run: Callable[[int], Result]  # Takes the number of threads
    unit: str = "s"


CASES = {
    "5120": Case("lens, L = 5120, nside 2048", lambda n: cases.lens_maps(5120, 2048, n, 3)),
    "2560": Case("lens, L = 2560, nside 1024", lambda n: cases.lens_maps(2560, 1024, n, 5)),
    "768": Case("lens, L = 768, nside 256", lambda n: cases.lens_maps(768, 256, n, 20)),
    "one": Case("One thread, L = 2560", lambda _: cases.lens_maps(2560, 1024, 1, 3)),
    "avx2": Case("AVX2, L = 2560", lambda n: cases.lens_maps(2560, 1024, n, 3)),
    "alm": Case("lens_alm, 2048 + 1024", lambda n: cases.lens_coefficients(3072, 2048, n, 3)),
    "campaign": Case("Campaign of 8, L = 2560", lambda n: cases.campaign_time(2560, 1024, 8, n)),
    "pixell": Case("CAR at 4′, L = 2560, pixell", lambda n: cases.lens_car(2560, 4, n, 2)),
    "memory": Case("Memory, L = 5120", lambda n: cases.campaign_memory(5120, 2048, n), "GB"),
    "9216": Case("Memory, L = 9216, nside 4096", lambda n: cases.large_run(9216, 4096, n), "GB"),
}


def run_apart(name: str, options: argparse.Namespace) -> Result:
    """Runs a case in a process of its own, which inherits no memory or plans from the others."""
    python, environment = sys.executable, dict(os.environ)
    if name == "avx2":
        python, environment["SPINLENS_SIMD"] = options.avx2_python, "avx2"
    command = [python, __file__, "--inner", "--threads", str(options.threads), "--cases", name]
    output = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return Result(**json.loads(output.stdout.splitlines()[-1]))


def table_row(case: Case, result: Result) -> str:
    ratio = None if result.theirs is None else result.theirs / result.ours
    cells = [
        (result.ours, "{:.3g} " + case.unit),
        (result.theirs, "{:.3g} " + case.unit),
        (ratio, "{:.2f}"),
        (result.first_ratio, "{:.2f}"),
        (result.our_error, "{:.1e}"),
        (result.their_error, "{:.1e}"),
    ]
    texts = ["" if value is None else form.format(value) for value, form in cells]
    return f"| {case.title} | {' | '.join(texts)} |"


def plot(results: dict[str, Result], path: str) -> None:
    ratios = {
        CASES[name].title: result.theirs / result.ours
        for name, result in results.items()
        if result.theirs is not None and CASES[name].unit == "s"
    }
    figure, axes = plt.subplots(figsize=(7, 1 + 0.32 * len(ratios)), layout="constrained")
    bars = axes.barh(list(ratios), list(ratios.values()), color="#2b6cb0", height=0.6)
    axes.bar_label(bars, fmt="%.1f ×", padding=4)
    axes.axvline(1, color="0.3", linewidth=1, linestyle="--")
    axes.set_xlabel("The peer's time over ours (lenspyx unless named)")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--cases", choices=CASES, nargs="+", default=list(CASES))
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--plot", metavar="FILE.png")
    parser.add_argument(
        "--avx2-python",
        default=sys.executable,
        help="on an AVX-512 machine, a Python whose ducc0 was built with -march=haswell",
    )
    parser.add_argument("--inner", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.inner:
        print(json.dumps(asdict(CASES[options.cases[0]].run(options.threads))))
        return

    peers = ", ".join(f"{name} {version(name)}" for name in ("lenspyx", "pixell", "ducc0"))
    print(f"spinlens {spinlens.__version__}, {peers}; {options.threads} threads\n")
    print("| Case | spinlens | Peer | Ratio | In the first call | Our error | Peer's error |")
    print("|---" * 7 + "|")
    results = {}
    for name in options.cases:
        results[name] = run_apart(name, options)
        print(table_row(CASES[name], results[name]), flush=True)
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
