# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.2.0"
config_digest: "5feffc49f0149ec32ca9ea91772387a1"
checksum: "336350a967a4c05c5eb2dcbf2b2ef1c1"
identity:
  boost.direction: "[167.919, -6.936]"
  grid.declination: "[-60, 20]"
  grid.resolution_arcmin: "1200"
  grid.right_ascension: "[140, -100]"
  grid.type: "car"
  instrument.beam_fwhm_arcmin: "600"
  instrument.channels.f090: "a channel"
  instrument.channels.f090.beam_fwhm_arcmin: "600"
  instrument.channels.f090.depth_map: "content 73ef66af608b10a01858e8e09500b961"
  instrument.channels.f090.frequency_ghz: "93"
  instrument.channels.f090.knee: "[5, -2]"
  instrument.channels.f090.noise_uk_arcmin: "300"
  instrument.channels.f090.splits: "2"
  instrument.channels.f150: "a channel"
  instrument.channels.f150.beam_fwhm_arcmin: "600"
  instrument.channels.f150.depth_map: "content 73ef66af608b10a01858e8e09500b961"
  instrument.channels.f150.frequency_ghz: "145"
  instrument.channels.f150.noise_spectrum: "content 1a6d9fd4153f369e1d17922d218b60ee"
  instrument.channels.f150.pixel_window: "content d048d493d4370858153bb18c85124b7f"
  instrument.depth_map: "content 73ef66af608b10a01858e8e09500b961"
  instrument.noise_uk_arcmin: "300"
  lmax: "6"
  lmax_buffer: "4"
  spectra.lensing_amplitude: "100"
indices:
  lensed_map: [[0, 0]]
  observed_map: [[0, 0]]
  noise_map: [[0, 0]]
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
    direction: [167.919, -6.936]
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
    depth_map: /tmp/tmpfne9d396/depth_patch.fits
    pixel_window: null
    frequency_ghz: null
    splits: 1
    channels: {
          f090: {beam_fwhm_arcmin: 600, beam: null, noise_uk_arcmin: 300, polarization_noise_uk_arcmin: 424.26406871192853, knee: [5, -2], polarization_knee: null, noise_spectrum: null, depth_map: /tmp/tmpfne9d396/depth_patch.fits, pixel_window: null, frequency_ghz: 93, splits: 2},
          f150: {beam_fwhm_arcmin: 600, beam: null, noise_uk_arcmin: 0, polarization_noise_uk_arcmin: 0, knee: null, polarization_knee: null, noise_spectrum: /tmp/tmpfne9d396/noise.txt, depth_map: /tmp/tmpfne9d396/depth_patch.fits, pixel_window: /tmp/tmpfne9d396/window.txt, frequency_ghz: 145, splits: 1}}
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
    products: [lensed_map, observed_map, noise_map]
