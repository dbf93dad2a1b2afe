"""Writes the share of the CMB's lensing power that comes from each of many thin slabs.

python make_shares.py planck2018.ini planck2018_shares.dat [ROTATION.txt]

The last file gets CAMB's own spectrum of the post-Born rotation, which the tests compare with.
"""

import sys

import camb
import numpy as np
from camb.postborn import get_field_rotation_power_from_PK

SLABS = 192

params = camb.read_ini(sys.argv[1])
params.WantCls = params.DoLensing = False
params.set_accuracy(AccuracyBoost=1, lAccuracyBoost=1, lSampleBoost=1)
background = camb.get_background(params)
source = background.tau0 - background.tau_maxvis
redshift_at = background.redshift_at_comoving_radial_distance
weyl = camb.get_matter_power_interpolator(
    params,
    var1="Weyl",
    var2="Weyl",
    kmax=100,
    zmax=redshift_at(source),
    hubble_units=False,
    k_hunit=False,
)
origin = f"Planck 2018, CAMB {camb.__version__}, {params.NonLinearModel.halofit_version}"

# Limber's formula, with the axes (l, slab, node). x is the distance over that of the source.
degrees = np.unique(np.geomspace(2, 16000, 120).round())
nodes, weights = np.polynomial.legendre.leggauss(8)
x = (np.arange(SLABS)[:, None] + (nodes + 1) / 2) / SLABS
k = (degrees[:, None, None] + 0.5) / (x * source)
z = redshift_at(x.ravel() * source).reshape(x.shape) + 0 * k
power = (weyl.P(z, k, grid=False) * (k < weyl.kmax) * (1 - x) ** 2) @ weights
np.savetxt(
    sys.argv[2],
    np.column_stack([degrees, 1e6 * power / power.sum(1, keepdims=True)]),
    fmt=["%d"] + SLABS * ["%.5g"],
    header=f"l, and the millionths of C_l^phiphi from each of {SLABS} slabs of equal comoving "
    f"thickness,\nfrom the observer to the source at {source * params.h:.2f} Mpc / h.\n"
    f"{origin}, by Limber's formula. make_shares.py writes this file.",
)

if len(sys.argv) > 3:
    sampled = np.unique(np.geomspace(10, 5000, 28).round()).astype(int)
    np.savetxt(
        sys.argv[3],
        np.transpose(get_field_rotation_power_from_PK(params, weyl, source, lsamp=sampled)),
        fmt=["%d", "%.5e"],
        header=f"l, and C_l of the field rotation omega from camb.postborn.\n{origin}. "
        "lensing/data/make_shares.py writes this file.",
    )
