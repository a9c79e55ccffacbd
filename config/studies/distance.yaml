study:
  name: distance
  caption: "The claim: the domain must be far enough from the sources for B to be invertible."
  x: distance
  y: [relative_error, smallest_singular_value]
grid:
  test: test1
  method: [qrm, fbp]
  noise: 0.05
  distance: [0.1, 0.25, 0.5, 1, 2, 4, 8, 16]
scans: []
