from linetomo.sweep.job import run
from linetomo.sweep.stages.qrm import solve

run(solve, snakemake)
