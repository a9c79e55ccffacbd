from linetomo.sweep.stages.studies import study

from linetomo.sweep.job import run

run(study, snakemake)
