# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "6292388e6901c5495c087eb6b31304ab"
identity:
  lmax: "6"
  lmax_buffer: "4"
  spectra.lensing_amplitude: "1.0e+06"
indices:
  lensed_alm: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  spectra:
    unlensed: planck2018
    format: auto
    lmin: 2
    lensing_amplitude: 1.0e+06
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
    method: interpolation
    epsilon: 1.0e-07
  grid:
    type: healpix
    nside: 8
    ordering: ring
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
    products: [lensed_alm]
