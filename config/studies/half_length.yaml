# Test 2 as printed, and then with one suspected cause removed at a time: four times the sources,
# four times the distance, a tenth of the exponent in the basis.
study:
  name: half_length
  caption: "The claim: the method fails from d = 14, because (R + d)/a² is then far from small."
  x: half_length
  lines: [method, sources, distance, basis_rate]
grid:
  test: test2
  method: [qrm, fbp, qrm-galerkin, tv]
  noise: 0.05
  half_length: [1, 3.5, 7, 10, 14, 20]
  sources: [101, 401, 101, 101]
  distance: [3, 3, 12, 3]
  basis_rate: [1, 1, 1, 0.1]
paired: [[sources, distance, basis_rate]]
scans: []
