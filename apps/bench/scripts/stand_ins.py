"""Times typical scripts of lenspyx and pixell, as they are and through spinlens.compat.

Each time includes every conversion and plan. ducc0 should be compiled for the machine, as for
compare.py.
"""

import argparse
import time
import warnings
from typing import Any

import lenspyx
import numpy as np
import spinlens
from pixell import enmap, lensing
from spinlens import compat


class Scripts:
    """Each method is a script, and takes the package that it would import."""

    def __init__(self, lmax: int) -> None:
        self.lmax = lmax
        spectra = spinlens.read_spectra("planck2018")
        self.cls = {name.lower(): cl[: lmax + 1] for name, cl in spectra.items()}
        self.cls["bb"] = 0.01 * self.cls["ee"]
        alms = lenspyx.utils_hp.synalms(self.cls, lmax, lmax, seed=1)
        self.teb, self.phi = alms[:3], alms[3]
        self.healpix = "healpix", {"nside": round(0.4 * lmax)}
        self.car = enmap.fullsky_geometry(res=np.pi / round(lmax * 2700 / 2560), dims=(3,))

    def _dlm(self, package: Any) -> Any:
        l = np.arange(self.lmax + 1.0)
        return package.utils_hp.almxfl(self.phi, np.sqrt(l * (l + 1)), None, False)

    def _deflection(self, package: Any) -> Any:
        geom = package.get_geom(("thingauss", {"lmax": self.lmax + 512, "smax": 2}))
        return package.remapping.deflection(geom, self._dlm(package), None, epsilon=1e-7)

    def alm2lenmap(self, package: Any) -> Any:
        return package.alm2lenmap(self.teb, self._dlm(package), geometry=self.healpix)

    def synfast(self, package: Any) -> Any:
        return package.synfast(self.cls, geometry=self.healpix, seed=1)["QU"]

    def lensgclm(self, package: Any) -> Any:
        """Two steps of an iterative filter: forwards and backwards, twice."""
        deflection, eb = self._deflection(package), self.teb[1:]
        for backwards in 2 * (False, True):
            eb = deflection.lensgclm(eb, None, 2, self.lmax, self.lmax, backwards=backwards)
        return eb

    def lenmap2gclm(self, package: Any) -> Any:
        deflection = self._deflection(package)
        maps = deflection.gclm2lenmap(self.teb[1:], None, 2, False)
        return deflection.lenmap2gclm(maps, 2, self.lmax, self.lmax)

    def lens_map_curved(self, package: Any) -> Any:
        return package.lens_map_curved(*self.car, self.phi, self.teb)[0]

    def rand_map(self, package: Any) -> Any:
        zero = np.zeros(self.lmax + 1)
        ps = [[self.cls.get(a + b, self.cls.get(b + a, zero)) for a in "pteb"] for b in "pteb"]
        return package.rand_map(*self.car, np.array(ps), seed=1)[0]


PACKAGES = {
    **dict.fromkeys(
        ("alm2lenmap", "synfast", "lensgclm", "lenmap2gclm"), (lenspyx, compat.lenspyx)
    ),
    **dict.fromkeys(("lens_map_curved", "rand_map"), (lensing, compat.pixell)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lmax", type=int, default=2560)
    parser.add_argument("--repeats", type=int, default=2, help="the fastest run counts")
    parser.add_argument("--scripts", nargs="+", choices=PACKAGES, default=list(PACKAGES))
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "In the future")
    scripts = Scripts(options.lmax)
    print("| Script | Peer | Stand-in | Ratio | Difference |\n|---|---|---|---|---|")
    for name in options.scripts:
        seconds, results = [np.inf, np.inf], [None, None]
        for side in options.repeats * (0, 1):
            start = time.perf_counter()
            results[side] = getattr(scripts, name)(PACKAGES[name][side])
            seconds[side] = min(seconds[side], time.perf_counter() - start)
        theirs, ours = map(np.asarray, results)
        difference = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
        times = f"{seconds[0]:.2f} s | {seconds[1]:.2f} s | {seconds[0] / seconds[1]:.1f}"
        print(f"| `{name}` | {times} | {difference:.0e} |", flush=True)


if __name__ == "__main__":
    main()
