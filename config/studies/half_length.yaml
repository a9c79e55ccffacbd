# With 401 sources, d = 14 is sampled as densely as the paper's d = 3.5.
study:
  name: half_length
  caption: "The claim: the method fails from d = 14, because of the weight in its basis."
  x: half_length
  lines: [method, sources]
grid:
  test: test2
  method: [qrm, fbp, qrm-galerkin, tv]
  noise: 0.05
  half_length: [1, 2, 3.5, 7, 10, 14, 20]
  sources: [101, 401]
scans: []
