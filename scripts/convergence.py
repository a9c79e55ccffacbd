from linetomo.sweep.job import run
from linetomo.sweep.stages.studies import convergence

run(convergence, snakemake)
