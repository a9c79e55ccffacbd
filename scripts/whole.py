from linetomo.sweep.job import run
from linetomo.sweep.stages.whole import whole

run(whole, snakemake)
