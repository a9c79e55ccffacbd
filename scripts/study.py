from linetomo.sweep.job import run
from linetomo.sweep.stages.studies import study

run(study, snakemake)
