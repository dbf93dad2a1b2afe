"""Writes two small light cones of particle counts, to try light_cone.yaml without an N-body code.

python light_cone.py [NSIDE]

Each shell is a log-normal field with roughly the linear power of matter, and Poisson noise.
"""

import sys
from pathlib import Path

import healpy as hp
import numpy as np

OMEGA_M, CONES, SHELLS, LAST_REDSHIFT = 0.316, 2, 8, 1.0
DENSITY = 0.1  # Particles in (Mpc / h)^3

nside = int(sys.argv[1]) if len(sys.argv) > 1 else 128
folder = Path(__file__).parent / "cone"
folder.mkdir(exist_ok=True)

z = np.linspace(0, LAST_REDSHIFT, 1001)
step = 2997.92458 * z[1] / np.sqrt(OMEGA_M * (1 + z[1:] - z[1] / 2) ** 3 + 1 - OMEGA_M)
distance = np.append(0, np.cumsum(step))  # Comoving, in Mpc / h
limits = np.linspace(0, distance[-1], SHELLS + 1)
l = np.arange(2 * nside + 1)
rng = np.random.default_rng(1)
degree, order = hp.Alm.getlm(l[-1])

rows = ["# file near far redshift mean"]
for shell, (near, far) in enumerate(zip(limits, limits[1:])):
    middle = (near + far) / 2
    redshift = np.interp(middle, distance, z)
    k = (l + 0.5) / middle / 0.018  # Over the peak of the matter's spectrum
    power = 5e4 * k / (1 + k**2) ** 1.15 / (1 + 0.65 * redshift) ** 2
    cl = power / (middle**2 * (far - near)) * (l > 1)  # Limber's formula
    mean = DENSITY * (far**3 - near**3) / 3 * hp.nside2pixarea(nside)
    for cone in range(CONES):
        noise = rng.normal(size=order.size) + 1j * rng.normal(size=order.size)
        field = hp.alm2map(noise * np.sqrt(cl[degree] / np.where(order > 0, 2, 1)), nside)
        counts = rng.poisson(mean * np.exp(field - field.var() / 2))
        # It refuses to replace a map that is there.
        hp.write_map(str(folder / f"cone{cone}_shell{shell}.fits"), counts, dtype=np.int32)
    rows.append(f"cone{{index}}_shell{shell}.fits {near:.2f} {far:.2f} {redshift:.4f} {mean:.6g}")
(folder / "shells.txt").write_text("\n".join(rows) + "\n")
