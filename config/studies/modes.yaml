# On 75 cells, since qrm with 40 modes on 150 would need 12 GB.
study:
  name: modes
  caption: "The claim: results change little as N grows past 15."
  x: modes
grid:
  test: [test3, test2]
  method: [qrm, qrm-galerkin]
  noise: 0.05
  modes: [5, 10, 15, 20, 30, 40]
  cells: 75
scans: []
