from linetomo.sweep.job import run
from linetomo.sweep.stages.score import score

run(score, snakemake)
