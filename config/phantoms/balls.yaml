# A slice through three steel balls in a block of foam, for `linetomo calibrate`.
units: mm
domain: [-200, 200, 300, 600]
shapes:
  - {type: rectangle, centre: [0, 470], size: [140, 160], value: 0.001}
  - {type: ellipse, centre: [-10, 410], radii: [5, 5], value: 0.12}
  - {type: ellipse, centre: [40, 530], radii: [5, 5], value: 0.12}
  - {type: ellipse, centre: [-50, 480], radii: [5, 5], value: 0.12}
