# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.2.0"
config_digest: "ea7fbb25b7bdb7614a2d775f9bc351c0"
checksum: "91f2dede487e126fcc002ee8698e7a86"
identity:
  boost.direction: "[263.986, 48.247]"
  campaign.seed: "21"
  grid.mask: "content 7d3eb27029c78142088a85ab45dcd951"
  grid.nside: "2"
  instrument.beam_fwhm_arcmin: "600"
  instrument.depth_map: "content 01aeb2664754cf3de565b7998042aed0"
  instrument.noise_uk_arcmin: "300"
  lmax: "6"
  lmax_buffer: "4"
  spectra.lensing_amplitude: "100"
indices:
  lensed_map: [[0, 1]]
  observed_map: [[0, 1]]
  lensed_cl: [[0, 1]]
  noise_map: [[0, 1]]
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
    type: healpix
    nside: 2
    ordering: ring
    mask: /tmp/tmpfne9d396/mask_galactic.fits
  instrument:
    beam_fwhm_arcmin: 600
    beam: null
    noise_uk_arcmin: 300
    polarization_noise_uk_arcmin: 424.26406871192853
    knee: null
    polarization_knee: null
    noise_spectrum: null
    depth_map: /tmp/tmpfne9d396/depth.fits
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
    seed: 21
    phi_seed: 21
    noise_seed: 21
    first: 0
    count: 2
    share_phi: 1
    share_cmb: 1
  output:
    format: hdf5
    precision: float64
    products: [lensed_map, observed_map, lensed_cl, noise_map]
