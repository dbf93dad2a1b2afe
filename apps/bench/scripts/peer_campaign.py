"""A campaign as people write one today: a loop of healpy.synalm, lenspyx and h5py."""

import argparse
from pathlib import Path

import h5py
import healpy
import lenspyx
import numpy as np
import spinlens


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("band_limit", "nside", "count", "threads"):
        parser.add_argument(name, type=int)
    parser.add_argument("r", type=float)
    parser.add_argument("directory", type=Path)
    options = parser.parse_args()

    l = np.arange(options.band_limit + 1)
    cl = {name: values[l] for name, values in spinlens.read_spectra("planck2018").items()}
    # What B holds changes neither the time nor the memory.
    bb, zero = options.r * cl["EE"], np.zeros(len(l))
    by_diagonal = [cl["TT"], cl["EE"], bb, cl["PP"], cl["TE"], zero, zero, zero, cl["EP"], cl["TP"]]
    options.directory.mkdir(exist_ok=True)
    for index in range(options.count):
        alms = healpy.synalm(by_diagonal, lmax=options.band_limit, new=True)
        healpy.almxfl(alms[3], np.sqrt(l * (l + 1.0)), inplace=True)
        geometry = ("healpix", {"nside": options.nside})
        maps = lenspyx.alm2lenmap(alms[:3], alms[3], geometry=geometry, nthreads=options.threads)
        with h5py.File(options.directory / f"sim_{index:05d}.h5", "w") as file:
            data = file.create_dataset("lensed_map/data", (3, len(maps[0])), float)
            for row, field in enumerate(maps):
                data[row] = field
        del alms, maps


if __name__ == "__main__":
    main()
