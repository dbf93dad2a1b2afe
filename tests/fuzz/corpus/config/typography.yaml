lmax: 8
lmax_buffer: auto
input: {cmb_unit: µK_CMB}
grid: {type: car, declination: [−60, 20]}
output:
  directory: &a "x\N\_ y" # it's
