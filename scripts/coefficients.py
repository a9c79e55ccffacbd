from linetomo.sweep.job import run
from linetomo.sweep.stages.qrm import coefficients

run(coefficients, snakemake)
