lmax: 64
boost: {direction: [10, -20.5], beta: 0.01}
grid: {type: car, declination: [-60, -40], right_ascension: [320, 40]}
instrument:
  splits: 2
  knee: [300, -3]
  channels:
    090: &deep {frequency_ghz: 93, noise_uk_arcmin: 8, depth_map: depth.fits}
    f1.5: {<<: *deep, beam: b.txt, splits: 1}
    bare:
instrument.channels.f1.5.knee: null
campaign:
  variants:
    none: {instrument.channels: {}}
    louder: {instrument.channels.090.noise_uk_arcmin: 9}
