# A wide survey from the Atacama, roughly like ACT's or the Simons Observatory's: three channels with
# two splits each, Gaussian foregrounds, and the aberration and Doppler modulation of the solar
# system's motion. Each sky is lensed once. Read a map with pixell:
#   enmap.read_map("sim_00000.h5", fmt="hdf", address="observed_map_f150_split0")
lmax: 5000

foregrounds:  # The tables are toy models. For PySM's maps, write {map: "dust_{channel}.fits"}.
  dust: {spectra: wide_survey.dust.txt, law: dust, reference_ghz: 353, beta: 1.53, temperature_k: 19.6}
  cib: {spectra: wide_survey.cib.txt, law: dust, reference_ghz: 150, beta: 2, temperature_k: 9.6}
  tsz: {spectra: wide_survey.tsz.txt, law: tsz}

boost:
  direction: equatorial

lensing:
  epsilon: 1.0e-5  # With float32 below, this computes in single precision.

grid:
  type: car
  resolution_arcmin: 2
  declination: [-63, 23]

instrument:
  splits: 2  # The levels below are those of the mean of the splits.
  knee_lmin: 500  # A survey's filters remove the atmosphere's largest scales.
  polarization_knee: [700, -1.4]
  channels:
    f090: {frequency_ghz: 93, beam_fwhm_arcmin: 2.2, noise_uk_arcmin: 8, knee: [2100, -3.5]}
    f150: {frequency_ghz: 145, beam_fwhm_arcmin: 1.4, noise_uk_arcmin: 10, knee: [3000, -3.5]}
    f220: {frequency_ghz: 225, beam_fwhm_arcmin: 1.0, noise_uk_arcmin: 22, knee: [3800, -3.5]}

campaign:
  seed: 4
  count: 10

output:
  directory: output/wide_survey
  precision: float32
  products: [observed_map, phi_alm, lensed_cl]
