study:
  name: convergence
  caption: "The claim: the error in U is at most C(δ + √ε). Here ε = δ²."
  convergence:
    noise: [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
    distance: [1, 3.5, 10]
    modes: 15
    cells: 20
