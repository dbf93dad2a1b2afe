# The README's survey: a deep patch with foregrounds, small enough for a laptop. It has the products
# that `spinlens validate` and `spinlens reconstruct` need, and each sky is delensed.
lmax: 700

grid:  # The patch is the mask. For one of your own, add `mask: footprint.fits`.
  type: car
  resolution_arcmin: 15
  declination: [-62, -38]
  right_ascension: [-25, 25]

instrument:
  frequency_ghz: 93
  beam_fwhm_arcmin: 25
  noise_uk_arcmin: 2

foregrounds:  # The tables are toy models.
  cib: {spectra: wide_survey.cib.txt, law: dust, reference_ghz: 150, beta: 2, temperature_k: 9.6}
  tsz: {spectra: wide_survey.tsz.txt, law: tsz}

lensing:
  epsilon: 1.0e-5  # With float32 below, this computes in single precision.

reconstruction:
  data: observed_map
  lmin_b: 100          # B below this is left out of the estimate, and is delensed.
  mean_field_draws: 4  # These two save time. For a real analysis, use their defaults.
  tolerance: 0.05

spectra:
  correlate_phi: false  # Otherwise only the first of each pair would be correlated with phi.

campaign:
  seed: 10
  count: 16
  share_phi: 2  # Pairs with the same lens measure the N1 bias.

output:
  directory: output/small_survey
  precision: float32
  products: [observed_map, filtered_alm, phi_alm, b_template_alm, delensed_cl]
