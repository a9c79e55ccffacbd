study:
  name: convergence
  caption: "The claim: the error in U is at most C(δ + √ε). Here ε = δ²."
  convergence:
    noise: [1e-2, 1e-3, 1e-4, 1e-5]
    modes: [3, 15]
    distance: [3.5, 30, 3000]
    cells: 16  # along x; y has 100
