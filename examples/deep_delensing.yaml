# Iterative delensing of a deep patch of about 1500 square degrees, whose noise is 1 uK arcmin in
# polarization. Each sky gets its most probable phi, a template of its lensing B modes below
# l = 200, and their spectrum before and after that is subtracted:
#   spinlens.Campaign("examples/output/deep_delensing").stack("delensed_cl")
lmax: 2048

lensing:
  epsilon: 1.0e-5

grid:
  type: car
  resolution_arcmin: 4
  declination: [-70, -42]
  right_ascension: [-50, 50]

instrument:
  beam_fwhm_arcmin: 1.5
  noise_uk_arcmin: 0.7

reconstruction:
  data: observed_map
  method: iterative
  estimator: p  # gmv uses T too.
  lmin_b: 200

campaign:
  seed: 8
  count: 4

output:
  directory: output/deep_delensing
  products: [phi_alm, phi_estimate_alm, b_template_alm, delensed_cl]
