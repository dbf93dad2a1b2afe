"""Times jobs by turns, each in a process of its own, and takes their peak memory and results."""

import multiprocessing
import os
import re
import resource
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

# The calls to time, by name. Each returns rows of numbers to compare, a text to print, or None.
Steps = dict[str, Callable[[], Any]]
# Prepares the steps, which is not timed. It is pickled, and runs in an empty directory.
Job = Callable[[], Steps]


@dataclass(frozen=True)
class Case:
    title: str
    job: Job
    peer: Job | None = None  # Does the steps of the same names with another package
    truth: Job | None = None  # Gives their right results
    baseline: Job | None = None  # What another build does, if not the job
    rounds: int = 1  # The processes of each side, one after the other
    turns: int = 1  # How often each process takes its turn at a step
    burst: int = 1  # The calls in one turn, for those that are too short to be timed cold
    samples: int = 100_000  # How many numbers of each row are compared
    per: int = 1  # Divides the times


@dataclass
class Measured:
    """One step of one side."""

    seconds: list[float] = field(default_factory=list)
    first_seconds: list[float] = field(default_factory=list)  # One for each process
    gigabytes: float = 0  # The peak of the process, until the end of this step's last turn
    result: Any = None


def sampled_indices(size: int, samples: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).choice(size, min(samples, size), replace=False))


def _sample(result: Any, samples: int) -> Any:
    if result is None or isinstance(result, str):
        return result
    if samples == 0:
        return None
    indices = sampled_indices(result[0].size, samples)
    return np.array([row.flat[indices] for row in result])


def _peak_gigabytes() -> float:
    """Of this process or of a command that it ran. Its own ru_maxrss would count its parent's."""
    (own,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return max(int(own), resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) * 1024 / 1e9


def _serve(parent: Connection, build: Path, directory: str) -> None:
    sys.path.insert(0, str(build / "python"))
    os.environ["PATH"] = f"{build / 'bin'}{os.pathsep}{os.environ['PATH']}"
    os.chdir(directory)
    job, burst, samples = parent.recv()  # Unpickling the job imports the build's package.
    steps = job()
    parent.send(list(steps))
    while True:
        step, seconds = steps[parent.recv()], []
        for _ in range(burst):
            result = None  # Each call allocates its own output, once the last one is freed.
            start = time.perf_counter()
            result = step()
            seconds.append(time.perf_counter() - start)
        gigabytes = _peak_gigabytes()
        result = _sample(result, samples)
        parent.send((seconds, gigabytes, result))


@contextmanager
def _worker(case: Case, job: Job, build: Path) -> Iterator[tuple[Connection, list[str]]]:
    """A new process that has prepared the job, and the names of its steps."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with tempfile.TemporaryDirectory(dir=".") as directory:
        process = context.Process(target=_serve, args=(theirs, build, directory))
        process.start()
        theirs.close()
        try:
            ours.send((job, case.burst, case.samples))
            yield ours, ours.recv()
        except EOFError:
            raise SystemExit(f"The case '{case.title}' failed.") from None
        finally:
            process.kill()
            process.join()


def measure(case: Case, sides: Sequence[tuple[Job, Path]]) -> list[dict[str, Measured]]:
    """Each side's steps. A side is a job and the build of spinlens that it uses."""
    measured: list[dict[str, Measured]] = [defaultdict(Measured) for _ in sides]
    for _ in range(case.rounds):
        with ExitStack() as stack:
            workers = [stack.enter_context(_worker(case, *side)) for side in sides]
            for turn in range(case.turns):
                for name in workers[0][1]:
                    for (worker, names), steps in zip(workers, measured):
                        if name not in names:
                            continue
                        worker.send(name)
                        step = steps[name]
                        seconds, step.gigabytes, step.result = worker.recv()
                        step.seconds += seconds
                        if turn == 0:
                            step.first_seconds.append(seconds[0])
    return [dict(steps) for steps in measured]
