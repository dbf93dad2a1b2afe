# Gaussian CMB skies, lensed by the mass shells of a light cone and by Gaussian planes behind it.
# `python light_cone.py` makes a small cone of particle counts, with the table that lists its shells.
lmax: 100

planes:
  shells: cone/shells.txt
  content: counts
  omega_m: 0.316
  # If the maps count the particles of an N-body simulation, divide out their pixel window:
  # window: healpix

campaign:
  seed: 9
  count: 2

output:
  directory: output/light_cone
  products: [lensed_alm, phi_alm, curl_alm, born_phi_alm]
