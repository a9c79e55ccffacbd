# snakemake --cores all --configfile config/examples/volume.yaml
grid:
  test: config/phantoms/wall.yaml
  noise: 0.01
  noise_kind: photons
  cells: 100
