# A slice through a bag, with every kind of flat shape. Values add up where shapes overlap.
units: mm
domain: [-200, 200, 300, 600]          # x_min, x_max, y_min, y_max; the sources are at y = 0
scanner: {half_length: 700, sources: 101}
shapes:
  - {type: ellipse, centre: [0, 450], radii: [180, 125], value: 0.001}
  - {type: rectangle, centre: [-75, 470], size: [110, 45], angle: 55, value: 0.008}
  - {type: ellipse, centre: [70, 485], radii: [38, 38], value: 0.005}
  - {type: polygon, vertices: [[0, 365], [95, 420], [25, 435]], value: 0.012}
  - {type: bump, centre: [-10, 520], radius: 40, value: 0.004}
