from linetomo.sweep.job import run
from linetomo.sweep.stages.slabs import solve_slab

run(solve_slab, snakemake)
