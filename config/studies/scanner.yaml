# For your own scanner, name your phantom, and give the widths and the voxel in its unit.
study:
  name: scanner
  caption: The error against the panel's width, for a panel that stands and for panels that move.
  x: panel_width
  lines: [panel_motion]
grid:
  test:
    - config/phantoms/bag.yaml
    - config/phantoms/bag.yaml
    - config/phantoms/bag.yaml
    - config/phantoms/crawler.yaml
  panel_motion: [still, against, with, with]
  panel_width: [150, 300, 430, 600, 860, 1300]
  method: tv
  noise: 0.005
  noise_kind: photons
  fall_off: true
  gap: 20
  voxel: 4
paired: [[test, panel_motion]]
scans: []
