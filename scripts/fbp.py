from linetomo.sweep.job import run
from linetomo.sweep.stages.fbp import fbp

run(fbp, snakemake)
