# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
variant: "none"
config_digest: "5798013a18ad8111687965815e7488b5"
identity:
  grid.nphi: "8"
  grid.ntheta: "5"
  grid.type: "equiangular"
  lensing.method: "none"
  lmax: "6"
  lmax_buffer: "4"
indices:
  lensed_map: [[0, 0]]
  lensed_cl: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  spectra:
    unlensed: planck2018
    format: auto
    lmin: 2
    lensing_amplitude: 1
    correlate_phi: true
    r: 0
    tensor: null
    tensor_format: auto
    tensor_scale: 1
    curl: null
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
    method: none
    epsilon: 1.0e-07
  grid:
    type: equiangular
    ntheta: 5
    nphi: 8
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
    format: hdf5
    precision: float64
    products: [lensed_map, lensed_cl]
