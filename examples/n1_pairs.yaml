# Pairs for the N1 bias of a lensing reconstruction: realizations 2k and 2k + 1 have different
# CMBs, lensed by one potential. `spinlens reconstruct examples/output/n1_pairs` measures
# N0 and N1 from them.
lmax: 3000

spectra:
  correlate_phi: false  # Otherwise only the first of each pair would be correlated with phi.

campaign:
  seed: 3
  count: 200
  share_phi: 2

output:
  directory: output/n1_pairs
  precision: float32
  products: [lensed_alm, filtered_alm, phi_alm]
