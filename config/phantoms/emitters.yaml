# Three of the paper's bumps under a smooth absorber, whose optical depth is 1.5 across its middle.
domain: [-1, 1, 1, 3]
shapes:
  - {type: bump, centre: [-0.4, 1.7], radius: 0.3, value: 1}
  - {type: bump, centre: [0.35, 2.3], radius: 0.3, value: 0.8}
  - {type: bump, centre: [0.4, 1.55], radius: 0.27, value: 0.6}
attenuation:
  - {type: bump, centre: [0, 2], radius: 0.95, value: 1.31}
