# Eight small lensed skies, which `./run.sh demo` makes, validates and draws.
lmax: 512
lmax_buffer: 512        # Small, to be quick, which earns a warning. Use auto for a real job.

campaign:
  seed: 2018
  count: 8

output:
  directory: output/demo
  precision: float32
  products: [lensed_map, unlensed_map, lensed_cl]
