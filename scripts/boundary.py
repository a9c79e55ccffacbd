from linetomo.sweep.job import run
from linetomo.sweep.stages.qrm import boundary

run(boundary, snakemake)
