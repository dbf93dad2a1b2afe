# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "cb15662cd140aa9aea20efcd16305cee"
identity:
  grid.resolution_arcmin: "1800"
  grid.type: "car"
  grid.variant: "cc"
  lensing.method: "direct"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
  output.precision: "float32"
  spectra.curl: "content a978353c304db1a18576e537bcaa4790"
  spectra.lensing_amplitude: "100"
  spectra.r: "0.1"
indices:
  lensed_map: [[0, 0]]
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
    method: direct
    epsilon: 1.0e-07
  grid:
    type: car
    resolution_arcmin: 1800
    variant: cc
    declination: null
  instrument:
    beam_fwhm_arcmin: 0
    beam: null
    noise_uk_arcmin: 0
    polarization_noise_uk_arcmin: 0
  campaign:
    seed: 0
    phi_seed: 0
    noise_seed: 0
    first: 0
    count: 1
    share_phi: 1
    share_cmb: 1
  output:
    format: fits
    precision: float32
    products: [lensed_map]
