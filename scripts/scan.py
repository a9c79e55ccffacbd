from linetomo.sweep.job import run
from linetomo.sweep.stages.data import scan

run(scan, snakemake)
