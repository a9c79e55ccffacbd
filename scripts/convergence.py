from linetomo.sweep.stages.studies import convergence

from linetomo.sweep.job import run

run(convergence, snakemake)
