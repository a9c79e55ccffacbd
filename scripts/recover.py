from linetomo.sweep.job import run
from linetomo.sweep.stages.qrm import recover

run(recover, snakemake)
