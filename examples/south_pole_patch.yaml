# A deep patch of about 1500 square degrees, as seen from the South Pole, with primordial B-modes.
# Only the patch is computed and stored, and it holds the values that the full sky has there:
#   enmap.read_map("sim_00000_observed_map.fits")
lmax: 4000

spectra:
  r: 0.003

lensing:
  epsilon: 1.0e-5  # With float32 below, this computes in single precision.

grid:
  type: car
  resolution_arcmin: 1
  declination: [-70, -42]
  right_ascension: [-50, 50]

instrument:
  beam_fwhm_arcmin: 1.2
  noise_uk_arcmin: 2
  knee: [1200, -3]
  polarization_knee: [300, -1.5]

campaign:
  seed: 5
  count: 20

output:
  directory: output/south_pole_patch
  format: fits
  precision: float32
  products: [observed_map, noise_map, kappa_map, lensed_cl]
