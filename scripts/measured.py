from linetomo.sweep.job import run
from linetomo.sweep.stages.measured import measured

run(measured, snakemake)
