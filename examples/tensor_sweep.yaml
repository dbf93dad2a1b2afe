# A sweep of r for a LiteBIRD-like satellite, as FITS maps for healpy.
# Every variant has the same scalar sky, lensing and noise, so two of them differ by tensors alone.
lmax: 1024

grid:
  nside: 512            # Enough for observed_map, which is band-limited at lmax.

instrument:
  beam_fwhm_arcmin: 30
  noise_uk_arcmin: 1.5  # 2.1 in Q and U.

campaign:
  seed: 1
  count: 100
  variants:
    r0: {}
    r0.001: {spectra.r: 0.001}
    r0.004: {spectra.r: 0.004}
    r0.01: {spectra.r: 0.01}

output:
  directory: output/tensor_sweep
  format: fits
  precision: float32
  products: [observed_map, lensed_cl]
