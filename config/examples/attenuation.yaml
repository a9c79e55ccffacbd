# snakemake --cores all --configfile config/examples/attenuation.yaml
# results/figures/emitters_methods.png shows the result with and without the correction.
grid:
  test: config/phantoms/emitters.yaml
  method: [qrm, qrm-galerkin, tv]
  noise: 0.05
  use_attenuation: [true, false]
