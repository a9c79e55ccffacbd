from linetomo.sweep.job import run
from linetomo.sweep.stages.data import phantom

run(phantom, snakemake)
