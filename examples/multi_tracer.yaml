# Inputs for delensing with several tracers: the lensed CMB, its potential, and a lensing
# reconstruction, a CIB map and a galaxy density that are all correlated with that potential.
# The table is a toy model. Replace it with the spectra of your own tracers.
lmax: 2048

spectra:
  tracers: multi_tracer.txt

campaign:
  seed: 6
  count: 20

output:
  directory: output/multi_tracer
  precision: float32
  products: [lensed_alm, phi_alm, tracer_alm]
