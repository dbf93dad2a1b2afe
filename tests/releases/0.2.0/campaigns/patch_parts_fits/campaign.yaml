# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.2.0"
config_digest: "432b4fe490b950fbe5ab74d2430df223"
checksum: "b75fc61e6e96a08757555241bbc1e6a5"
identity:
  boost.direction: "[263.986, 48.247]"
  grid.declination: "[-60, 20]"
  grid.resolution_arcmin: "1200"
  grid.right_ascension: "[140, -100]"
  grid.type: "car"
  instrument.beam_fwhm_arcmin: "600"
  instrument.noise_uk_arcmin: "300"
  instrument.splits: "2"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
  spectra.lensing_amplitude: "100"
indices:
  lensed_map: [[0, 0]]
  observed_map: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  birefringence_degrees: 0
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
    alm_epsilon: 0.001
  boost:
    direction: [263.986, 48.247]
    beta: 0.001235
    frequency_ghz: null
  grid:
    type: car
    resolution_arcmin: 1200
    variant: fejer1
    declination: [-60, 20]
    right_ascension: [140, -100]
  instrument:
    beam_fwhm_arcmin: 600
    beam: null
    noise_uk_arcmin: 300
    polarization_noise_uk_arcmin: 424.26406871192853
    knee: null
    polarization_knee: null
    noise_spectrum: null
    depth_map: null
    pixel_window: null
    frequency_ghz: null
    splits: 2
    channels: {}
  reconstruction:
    estimator: mv
    lmin: 2
    lmax: null
    lmax_phi: null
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
    products: [lensed_map, observed_map]
