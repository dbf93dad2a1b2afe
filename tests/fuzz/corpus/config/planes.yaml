lmax: 8
planes:
  omega_m: 0.3
  content: counts
  shells:
    - [a.fits, 0, 100, 0.02]
    - {file: "b{index}.fits", near: 100, far: 300, z: 0.07, mean: 9}
