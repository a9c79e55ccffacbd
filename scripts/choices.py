from linetomo.sweep.job import run
from linetomo.sweep.stages.slabs import choose

run(choose, snakemake)
