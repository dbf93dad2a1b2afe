# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.2.0"
config_digest: "f1b2f93b75b6c328f93499d73bc213ec"
checksum: "98ef16cd9f7afed3e8ed26376d0e96b1"
identity:
  birefringence_degrees: "0.35"
  boost.beta: "0.01"
  boost.direction: "[30, -40]"
  grid.nside: "2"
  lmax: "6"
  lmax_buffer: "4"
  spectra.lensing_amplitude: "100"
  spectra.rotation: "content e10a979fe9e902fdad979129d0ad3e6d"
  spectra.screening: "content e10a979fe9e902fdad979129d0ad3e6d"
  spectra.tracers: "content a64e04df34da39c2463b559173ba8815"
indices:
  lensed_map: [[0, 0]]
  rotation_alm: [[0, 0]]
  screening_alm: [[0, 0]]
  tracer_alm: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  birefringence_degrees: 0.35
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
    tracers: /tmp/tmpfne9d396/tracers.txt
    rotation: /tmp/tmpfne9d396/faint.txt
    screening: /tmp/tmpfne9d396/faint.txt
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
    direction: [30, -40]
    beta: 0.01
    frequency_ghz: null
  grid:
    type: healpix
    nside: 2
    ordering: ring
    mask: null
  instrument:
    beam_fwhm_arcmin: 0
    beam: null
    noise_uk_arcmin: 0
    polarization_noise_uk_arcmin: 0
    knee: null
    polarization_knee: null
    noise_spectrum: null
    depth_map: null
    pixel_window: null
    frequency_ghz: null
    splits: 1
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
    format: hdf5
    precision: float64
    products: [lensed_map, rotation_alm, screening_alm, tracer_alm]
