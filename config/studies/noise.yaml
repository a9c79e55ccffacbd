study:
  name: noise
  caption: "The claim: the method is stable under noise. Bands span ten seeds."
  x: noise
grid:
  test: test2
  method: [qrm, qrm-galerkin, tv]
  noise: [0, 0.05, 0.15, 0.3]
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
scans: []
