# The record that 'spinlens run' keeps of this directory. Do not edit it.
format_version: 1
spinlens_version: "0.3.0"
config_digest: "b91e93a8d28a727096efcc9261aac4c8"
checksum: "946e3cfc886ff5183db5d7827a6e134a"
identity:
  foregrounds.dust.beta: "1.5"
  foregrounds.dust.law: "dust"
  foregrounds.dust.reference_ghz: "353"
  foregrounds.dust.spectra: "content 01ac45e3cc8f44839fdc0dc9a6f87c54"
  foregrounds.dust.temperature_k: "19.6"
  foregrounds.sz.law: "tsz"
  foregrounds.sz.map: "content 8aa2fb2599fa7e2e221701e5b4459ac5"
  grid.frame: "galactic"
  grid.nside: "4"
  instrument.beam_fwhm_arcmin: "600"
  instrument.channels.f090: "a channel"
  instrument.channels.f090.beam_fwhm_arcmin: "600"
  instrument.channels.f090.frequency_ghz: "93"
  instrument.channels.f090.noise_uk_arcmin: "30"
  instrument.channels.f090.splits: "2"
  instrument.channels.f220: "a channel"
  instrument.channels.f220.beam_fwhm_arcmin: "600"
  instrument.channels.f220.frequency_ghz: "225"
  instrument.channels.f220.noise_uk_arcmin: "30"
  instrument.noise_uk_arcmin: "30"
  lmax: "6"
  lmax_buffer: "4"
  output.format: "fits"
  spectra.lensing_amplitude: "100"
indices:
  lensed_map: [[0, 0]]
  observed_map: [[0, 0]]
  foreground_map: [[0, 0]]
config:
  lmax: 6
  lmax_buffer: 4
  birefringence_degrees: 0
  foregrounds: {
          dust: {spectra: /tmp/tmpt_idgh32/dust.txt, law: dust, reference_ghz: 353, beta: 1.5, temperature_k: 19.6},
          sz: {map: /tmp/tmpt_idgh32/kappa_galactic.fits, law: tsz}}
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
    channels: {
          f090: {beam_fwhm_arcmin: 600, beam: null, noise_uk_arcmin: 30, polarization_noise_uk_arcmin: 42.42640687119285, knee: null, polarization_knee: null, knee_lmin: 2, noise_spectrum: null, depth_map: null, hits_map: null, pixel_window: null, frequency_ghz: 93, splits: 2},
          f220: {beam_fwhm_arcmin: 600, beam: null, noise_uk_arcmin: 30, polarization_noise_uk_arcmin: 42.42640687119285, knee: null, polarization_knee: null, knee_lmin: 2, noise_spectrum: null, depth_map: null, hits_map: null, pixel_window: null, frequency_ghz: 225, splits: 1}}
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
    format: fits
    precision: float64
    products: [lensed_map, observed_map, foreground_map]
