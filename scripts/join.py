from linetomo.sweep.job import run
from linetomo.sweep.stages.slabs import join

run(join, snakemake)
