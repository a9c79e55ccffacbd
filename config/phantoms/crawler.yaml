# A slice along 1.6 m of an endless concrete wall, 200 mm thick, with two rows of bars, a duct and two
# voids. The source and the panel crawl along it together. Values are per mm.
units: mm
domain: [-800, 800, 400, 600]
scanner: {gap: 20, panel_width: 860, panel_motion: with, fall_off: true}
shapes:
  - {type: slab, value: 0.012}
  - {type: ellipse, centre: [-905, 441], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [-700, 438], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [-505, 442], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [-295, 440], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [-100, 437], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [105, 444], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [300, 462], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [495, 441], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [705, 439], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [900, 440], radii: [12, 12], value: 0.03}
  - {type: ellipse, centre: [-850, 560], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [-610, 562], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [-385, 559], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [-160, 561], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [60, 558], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [400, 560], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [620, 563], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [850, 560], radii: [9, 9], value: 0.03}
  - {type: ellipse, centre: [-440, 500], radii: [38, 24], angle: 25, value: -0.012}
  - {type: ellipse, centre: [200, 520], radii: [30, 30], value: -0.012}
  - {type: polygon, vertices: [[545, 480], [600, 470], [590, 525], [555, 535]], value: -0.012}
