# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.3.0"
config_digest: "4d4b8399341375ffd3581f5480e34219"
checksum: "2d4c7c02c4fbd31fc9c9b353a61c4301"
identity:
  grid.frame: "galactic"
  grid.nside: "4"
  lmax: "6"
  lmax_buffer: "4"
  planes.count: "3"
indices:
  lensed_map: [[0, 0]]
  phi_alm: [[0, 0]]
  curl_alm: [[0, 0]]
  born_phi_alm: [[0, 0]]
  curl_cl: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  birefringence_degrees: 0
  foregrounds: {}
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
    tracers: null
    rotation: null
    screening: null
  input:
    cmb_alm: null
    cmb_unit: null
    phi_alm: null
    kappa_alm: null
    kappa_map: null
    kappa_column: 0
    kappa_lmax: null
    kappa_window: null
    curl_alm: null
  planes:
    shells: null
    count: 3
    lmax: null
    rings: null
    content: overdensity
    window: null
    omega_m: null
    source_distance: null
  lensing:
    method: interpolation
    epsilon: 1.0e-07
    alm_epsilon: 0.001
  boost:
    direction: null
    beta: null
    frequency_ghz: null
  grid:
    type: healpix
    frame: galactic
    mask: null
    mask_column: 0
    nside: 4
    ordering: ring
  instrument:
    beam_fwhm_arcmin: 0
    beam: null
    noise_uk_arcmin: 0
    polarization_noise_uk_arcmin: 0
    knee: null
    polarization_knee: null
    knee_lmin: 2
    noise_spectrum: null
    depth_map: null
    hits_map: null
    pixel_window: null
    frequency_ghz: null
    splits: 1
    channels: {}
  reconstruction:
    estimator: mv
    lmin: 2
    lmax: null
    lmax_phi: null
    data: lensed_alm
    channel: null
    mask: null
    method: quadratic
    lmin_b: 2
    mean_field_draws: 12
    tolerance: null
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
    products: [lensed_map, phi_alm, curl_alm, born_phi_alm, curl_cl]
