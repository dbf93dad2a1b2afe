# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "8e980589a3a4789e6068b86e426c2cef"
identity:
  campaign.seed: "18446744073709551615"
  grid.nside: "2"
  grid.ordering: "nested"
  instrument.beam: "content ac66fbd4488d13ce734457dcf35dd122"
  instrument.polarization_noise_uk_arcmin: "40"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
  spectra.curl: "content a978353c304db1a18576e537bcaa4790"
  spectra.lensing_amplitude: "100"
  spectra.r: "0.1"
indices:
  lensed_map: [[0, 0]]
  unlensed_map: [[0, 0]]
  observed_map: [[0, 0]]
  lensed_alm: [[0, 0]]
  unlensed_alm: [[0, 0]]
  phi_alm: [[0, 0]]
  curl_alm: [[0, 0]]
  deflection_map: [[0, 0]]
  kappa_map: [[0, 0]]
  gradient_map: [[0, 0]]
  lensed_gradient_map: [[0, 0]]
  lensed_cl: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  spectra:
    unlensed: planck2018
    format: auto
    lmin: 2
    lensing_amplitude: 100
    correlate_phi: true
    r: 0.1
    tensor: null
    tensor_format: auto
    tensor_scale: 1
    curl: /tmp/tmphr3x9k_b/curl.txt
  input:
    cmb_alm: null
    cmb_unit: uK
    phi_alm: null
    kappa_alm: null
    kappa_map: null
    kappa_column: 0
    kappa_lmax: null
    kappa_window: null
    curl_alm: null
  lensing:
    method: interpolation
    epsilon: 1.0e-07
  grid:
    type: healpix
    nside: 2
    ordering: nested
  instrument:
    beam_fwhm_arcmin: 0
    beam: /tmp/tmphr3x9k_b/beam.txt
    noise_uk_arcmin: 0
    polarization_noise_uk_arcmin: 40
  campaign:
    seed: 18446744073709551615
    phi_seed: 18446744073709551615
    noise_seed: 18446744073709551615
    first: 0
    count: 1
    share_phi: 1
    share_cmb: 1
  output:
    format: fits
    precision: float64
    products: [lensed_map, unlensed_map, observed_map, lensed_alm, unlensed_alm, phi_alm, curl_alm, deflection_map, kappa_map, gradient_map, lensed_gradient_map, lensed_cl]
