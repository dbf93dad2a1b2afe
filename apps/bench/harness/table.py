"""Prints what was measured as a Markdown table, and plots the speed-ups."""

import platform
import re
from importlib.metadata import distributions
from pathlib import Path

import numpy as np
from measuring import Case, Measured

PEERS = ("lenspyx", "pixell", "ducc0", "spinsfast")


def print_head(build: Path, other_build: Path | None, threads: int) -> None:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    peers = {f"{d.name} {d.version}" for peer in PEERS for d in distributions(name=peer)}
    print(f"CPU: {models[0] if models else platform.machine()}, {threads} threads")
    print(f"Ours: {build}\nOther: {other_build or ', '.join(sorted(peers))}")
    print("Each time is the shortest. A ratio is the other side's figure divided by ours.\n")
    figures = [f"{name} | Other | Ratio" for name in ("Time, s", "First call, s", "Peak, GB")]
    print(f"| Case | Step | {' | '.join(figures)} | Error | Other | Difference |")
    print("|---" * 14 + "|", flush=True)


def _figures(case: Case, step: Measured) -> list[float]:
    return [min(step.seconds) / case.per, min(step.first_seconds) / case.per, step.gigabytes]


def _error(step: Measured | None, right: Measured | None) -> str:
    """The relative L2 error. Of three rows, it is that of T or of polarization, if larger."""
    if not (step and right and all(isinstance(one.result, np.ndarray) for one in (step, right))):
        return ""
    parts = [slice(0, 1), slice(1, 3)] if len(right.result) == 3 else [slice(None)]
    difference = step.result - right.result
    errors = [np.linalg.norm(difference[p]) / np.linalg.norm(right.result[p]) for p in parts]
    return f"{np.max(errors):.1e}"


def print_row(
    case: Case, name: str, ours: Measured, other: Measured | None, truth: Measured | None
) -> None:
    cells = [case.title, name]
    if other:
        for mine, theirs in zip(_figures(case, ours), _figures(case, other)):
            cells += [f"{mine:.3g}", f"{theirs:.3g}", f"{theirs / mine:.3f}"]
    else:
        for mine in _figures(case, ours):
            cells += [f"{mine:.3g}", "", ""]
    cells += [_error(ours, truth), _error(other, truth), _error(ours, other)]
    print(f"| {' | '.join(cells)} |", flush=True)


def plot(speed_ups: dict[str, float], path: Path) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(7, 1 + 0.32 * len(speed_ups)), layout="constrained")
    bars = axes.barh(list(speed_ups), list(speed_ups.values()), color="#2b6cb0", height=0.6)
    axes.bar_label(bars, fmt="%.1f ×", padding=4)
    axes.axvline(1, color="0.3", linewidth=1, linestyle="--")
    axes.set_xlabel("The other side's time over ours")
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
