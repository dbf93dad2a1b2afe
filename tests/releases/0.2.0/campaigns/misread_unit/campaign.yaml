# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.2.0"
config_digest: "4e49c8a4067cd8fdbdd7a71a94eff2bf"
checksum: "15e1694e02cfaff257a9b2392503f9f4"
identity:
  grid.nside: "2"
  input.cmb_alm: "content 97f9ef69e129d4f904df64b6958cf5b9"
  lmax: "6"
  lmax_buffer: "4"
indices:
  lensed_map: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  birefringence_degrees: 0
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
    cmb_alm: /tmp/tmpfne9d396/cmb_kelvin.fits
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
    direction: null
    beta: null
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
    products: [lensed_map]
