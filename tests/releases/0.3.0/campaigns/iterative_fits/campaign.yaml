# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.3.0"
config_digest: "d1d647959bbbb750e52fb4a29171dff1"
checksum: "ac142e0dec02236393b133e5b754c01a"
identity:
  grid.frame: "galactic"
  grid.nside: "4"
  instrument.beam_fwhm_arcmin: "600"
  instrument.noise_uk_arcmin: "30"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
  reconstruction.data: "observed_map"
  reconstruction.lmin_b: "4"
  reconstruction.mean_field_draws: "2"
  reconstruction.method: "iterative"
  reconstruction.tolerance: "1.0e-04"
  spectra.lensing_amplitude: "100"
indices:
  lensed_map: [[0, 0]]
  phi_estimate_alm: [[0, 0]]
  filtered_alm: [[0, 0]]
  b_template_alm: [[0, 0]]
  delensed_cl: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  birefringence_degrees: 0
  foregrounds: {}
  spectra:
    unlensed: planck2018
    format: auto
    lmin: 2
    lensing_amplitude: 100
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
    count: 1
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
    beam_fwhm_arcmin: 600
    beam: null
    noise_uk_arcmin: 30
    polarization_noise_uk_arcmin: 42.42640687119285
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
    data: observed_map
    channel: null
    mask: null
    method: iterative
    lmin_b: 4
    mean_field_draws: 2
    tolerance: 1.0e-04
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
    products: [lensed_map, phi_estimate_alm, filtered_alm, b_template_alm, delensed_cl]
