"""Times Deflection.lens_alm and adjoint_alm beside lenspyx's lensgclm, and takes peak memory.

Both sides have their deflection set up beforehand, and run in processes of their own, by turns.
ducc0 should be compiled for the machine: pip install --no-binary ducc0 ducc0
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import spinlens
from exact_lensing import deflection_alm

EPSILON = 1e-7


def set_up(side: str, lmax: int) -> list[Callable[[], Any]]:
    """Lensing of E and B and its adjoint, on Gauss-Legendre rings: 3501 x 7200 for lmax 3000."""
    rings, columns = lmax * 7 // 6 + 1, lmax * 12 // 5
    config = {"lmax": lmax // 2, "lmax_buffer": lmax - lmax // 2, "spectra": {"r": 0.01}}
    sky = spinlens.Simulator(config).realization(0, products=["unlensed_alm", "phi_alm"])
    eb, phi = sky["unlensed_alm"][1:], sky["phi_alm"]
    if side == "spinlens":
        ours = spinlens.Deflection(phi, spinlens.GaussLegendre(rings, columns), epsilon=EPSILON)
        return [lambda: ours.lens_alm(eb, lmax, spin=2), lambda: ours.adjoint_alm(eb, lmax, spin=2)]

    from lenspyx import cachers
    from lenspyx.remapping.deflection_029 import deflection
    from lenspyx.remapping.utils_geom import Geom

    geometry = Geom.get_gl_geometry(rings - 1, nphi=columns)
    kept = cachers.cacher_mem(safe=False)  # Keeps the deflected angles from call to call.
    peer = deflection(geometry, deflection_alm(phi), lmax, epsilon=EPSILON, cacher=kept)
    return [
        lambda: peer.lensgclm(eb, lmax, 2, lmax, lmax),
        lambda: peer.lensgclm(eb, lmax, 2, lmax, lmax, backwards=True),
    ]


def measure(side: str, lmax: int) -> dict[str, Any]:
    """The best seconds of each direction after a first call, peak gigabytes and some results."""
    calls, seconds, samples = set_up(side, lmax), [np.inf, np.inf], []
    calls[0]()
    for direction in (0, 1, 0, 1):
        start = time.perf_counter()
        result = calls[direction]()
        seconds[direction] = min(seconds[direction], time.perf_counter() - start)
        samples += result[:, ::997].real.ravel().tolist()
        del result
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return {"figures": [*seconds, peak], "samples": samples}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--only", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.only:
        print(json.dumps(measure(options.only, options.lmax)))
        return

    command = [sys.executable, __file__, f"--lmax={options.lmax}", "--only"]
    runs = [
        [json.loads(subprocess.check_output([*command, side])) for side in ("spinlens", "lenspyx")]
        for _ in range(options.repeats)
    ]
    ours, peer = np.min([[side["figures"] for side in run] for run in runs], axis=0)
    print("| | spinlens | lenspyx | lenspyx over ours |\n|---|---|---|---|")
    for i, name in enumerate(["`lens_alm`, s", "`adjoint_alm`, s", "Peak memory, GB"]):
        print(f"| {name} | {ours[i]:.2f} | {peer[i]:.2f} | {peer[i] / ours[i]:.2f} |")
    a, b = (np.array(side["samples"]) for side in runs[0])
    print(f"The results differ by {np.linalg.norm(a - b) / np.linalg.norm(b):.1e}.")


if __name__ == "__main__":
    main()
