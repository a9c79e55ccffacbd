from linetomo.sweep.job import run
from linetomo.sweep.stages.postprocess import clean

run(clean, snakemake)
