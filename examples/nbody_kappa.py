"""Writes Gaussian maps of the convergence, to try nbody_kappa.yaml without N-body light cones.

python nbody_kappa.py [NSIDE]
"""

import sys
from pathlib import Path

import healpy as hp
import spinlens

COUNT = 10
nside = int(sys.argv[1]) if len(sys.argv) > 1 else 1024
folder = Path(__file__).parent / "kappa"
folder.mkdir(exist_ok=True)

config = {"lmax": 2 * nside, "lmax_buffer": 0, "grid.nside": nside, "campaign.seed": 99}
simulator = spinlens.Simulator(config)
for index in range(COUNT):
    kappa = simulator.realization(index, products="kappa_map")["kappa_map"]
    # It refuses to replace a map that is there.
    hp.write_map(str(folder / f"kappa_{index:03d}.fits"), kappa, dtype="float32")
