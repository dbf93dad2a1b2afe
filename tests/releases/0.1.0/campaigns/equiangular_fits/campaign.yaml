# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "a6834fc23f442914115459650d952c2f"
identity:
  grid.nphi: "9"
  grid.ntheta: "7"
  grid.type: "equiangular"
  lensing.epsilon: "1.0e-11"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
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
    method: interpolation
    epsilon: 1.0e-11
  grid:
    type: equiangular
    ntheta: 7
    nphi: 9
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
    precision: float64
    products: [lensed_map]
