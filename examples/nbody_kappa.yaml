# Gaussian CMB skies, lensed by your own convergence maps from N-body light cones.
# It needs kappa/kappa_000.fits to kappa_009.fits. Without any, `python nbody_kappa.py` makes
# Gaussian ones in their place.
lmax: 3000

input:
  # HEALPix, ring or nested. Realization 7 reads kappa/kappa_007.fits, beside this file.
  kappa_map: kappa/kappa_{index:03d}.fits
  kappa_column: 0
  # If the maps are averages over pixels, divide out their pixel window:
  # kappa_window: healpix

campaign:
  seed: 4
  count: 10

output:
  directory: output/nbody_kappa
  products: [lensed_alm, phi_alm, lensed_cl]
