# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.1.0"
config_digest: "fc4ee8ba64359ab08a42de2169f65624"
identity:
  grid.nside: "2"
  input.phi_alm: "a file for each index"
  lmax: "6"
  lmax_buffer: "4"
  spectra.correlate_phi: "false"
indices:
  lensed_map: [[3, 3]]
  phi_alm: [[3, 3]]
inputs:
  3: {input.phi_alm: "content cab0f71574aca0bbc72bff207aad89f0"}
config:
  lmax: 6
  lmax_buffer: 4
  spectra:
    unlensed: planck2018
    format: auto
    lmin: 2
    lensing_amplitude: 1
    correlate_phi: false
    r: 0
    tensor: null
    tensor_format: auto
    tensor_scale: 1
    curl: null
  input:
    cmb_alm: null
    cmb_unit: uK
    phi_alm: "/tmp/tmphr3x9k_b/healpix_hdf5/sim_{index:05d}.h5"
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
    beam_fwhm_arcmin: 0
    beam: null
    noise_uk_arcmin: 0
    polarization_noise_uk_arcmin: 0
  campaign:
    seed: 0
    phi_seed: 0
    noise_seed: 0
    first: 3
    count: 1
    share_phi: 1
    share_cmb: 1
  output:
    format: hdf5
    precision: float64
    products: [lensed_map, phi_alm]
