# Skies that are lensed by six Gaussian planes along the line of sight, which rotates their images.
# born_phi_alm is the potential that the same seed has with one plane.
lmax: 1024

planes:
  count: 6

campaign:
  seed: 8
  count: 8

output:
  directory: output/post_born
  # With curl_cl or curl_alm, `spinlens validate` tests the spectrum of the rotation.
  products: [lensed_alm, phi_alm, curl_alm, born_phi_alm, lensed_cl, curl_cl]
