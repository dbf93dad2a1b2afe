# Eight small lensed skies, which `./run.sh demo` makes, validates and draws.
lmax: 512

campaign:
  seed: 2018
  count: 8

output:
  directory: output/demo
  precision: float32
  products: [lensed_map, unlensed_map, lensed_cl]
