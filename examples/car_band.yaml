# The band of sky that a telescope in the Atacama sees, for pixell:
#   enmap.read_map("sim_00000.h5", fmt="hdf", address="observed_map")
lmax: 5000

lensing:
  epsilon: 1.0e-5  # With float32 below, this computes in single precision.

grid:
  type: car
  resolution_arcmin: 1
  declination: [-63, 23]

instrument:
  beam_fwhm_arcmin: 1.4
  noise_uk_arcmin: 6

campaign:
  seed: 2
  count: 10

output:
  directory: output/car_band
  precision: float32
  products: [observed_map, kappa_map]
