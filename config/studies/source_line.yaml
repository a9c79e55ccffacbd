# For your own scanner, name your phantom, and give half-lengths in its unit.
study:
  name: source_line
  caption: The error against half the length of the source line, for several numbers of exposures.
  x: half_length
  lines: [sources]
grid:
  test: config/phantoms/bag.yaml
  method: tv
  noise: 0.01
  noise_kind: photons
  half_length: [150, 300, 600, 1200, 2400]
  sources: [6, 12, 25, 50, 100]
scans: []
