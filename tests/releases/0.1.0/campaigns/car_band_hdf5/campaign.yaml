# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "af924e64d5e7843e351eebe6e3e119e8"
identity:
  grid.declination: "[-60, 20]"
  grid.resolution_arcmin: "1200"
  grid.type: "car"
  instrument.beam_fwhm_arcmin: "600"
  instrument.noise_uk_arcmin: "300"
  lensing.method: "gradient"
  lmax: "6"
  lmax_buffer: "4"
  output.precision: "float32"
  spectra.curl: "content a978353c304db1a18576e537bcaa4790"
  spectra.lensing_amplitude: "100"
  spectra.r: "0.1"
indices:
  lensed_map: [[0, 0]]
  observed_map: [[0, 0]]
  lensed_alm: [[0, 0]]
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
    method: gradient
    epsilon: 1.0e-07
  grid:
    type: car
    resolution_arcmin: 1200
    variant: fejer1
    declination: [-60, 20]
  instrument:
    beam_fwhm_arcmin: 600
    beam: null
    noise_uk_arcmin: 300
    polarization_noise_uk_arcmin: 424.26406871192853
  campaign:
    seed: 0
    phi_seed: 0
    noise_seed: 0
    first: 0
    count: 1
    share_phi: 1
    share_cmb: 1
  output:
    format: hdf5
    precision: float32
    products: [lensed_map, observed_map, lensed_alm, lensed_cl]
