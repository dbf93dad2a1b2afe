# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "f4b8f4be718ed61b90f09bd51513d83f"
identity:
  campaign.seed: "11"
  grid.nside: "2"
  instrument.beam_fwhm_arcmin: "600"
  instrument.noise_uk_arcmin: "300"
  lmax: "6"
  lmax_buffer: "4"
  spectra.curl: "content a978353c304db1a18576e537bcaa4790"
  spectra.lensing_amplitude: "100"
  spectra.r: "0.1"
indices:
  lensed_map: [[3, 4]]
  unlensed_map: [[3, 4]]
  observed_map: [[3, 4]]
  lensed_alm: [[3, 4]]
  unlensed_alm: [[3, 4]]
  phi_alm: [[3, 4]]
  curl_alm: [[3, 4]]
  deflection_map: [[3, 4]]
  kappa_map: [[3, 4]]
  gradient_map: [[3, 4]]
  lensed_gradient_map: [[3, 4]]
  lensed_cl: [[3, 4]]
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
    ordering: ring
  instrument:
    beam_fwhm_arcmin: 600
    beam: null
    noise_uk_arcmin: 300
    polarization_noise_uk_arcmin: 424.26406871192853
  campaign:
    seed: 11
    phi_seed: 11
    noise_seed: 11
    first: 3
    count: 2
    share_phi: 1
    share_cmb: 1
  output:
    format: hdf5
    precision: float64
    products: [lensed_map, unlensed_map, observed_map, lensed_alm, unlensed_alm, phi_alm, curl_alm, deflection_map, kappa_map, gradient_map, lensed_gradient_map, lensed_cl]
