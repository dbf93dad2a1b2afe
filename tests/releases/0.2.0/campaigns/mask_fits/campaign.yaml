# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.2.0"
config_digest: "05ca4505cd9e87804b70e983b72eb13c"
checksum: "0989eb0ceb2183028ee26ac85362e0cc"
identity:
  grid.mask: "content 7d3eb27029c78142088a85ab45dcd951"
  grid.nside: "2"
  grid.ordering: "nested"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
  output.precision: "float32"
  spectra.lensing_amplitude: "100"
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
    direction: null
    beta: null
    frequency_ghz: null
  grid:
    type: healpix
    nside: 2
    ordering: nested
    mask: /tmp/tmpfne9d396/mask_galactic.fits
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
    format: fits
    precision: float32
    products: [lensed_map]
