from linetomo.sweep.job import run
from linetomo.sweep.stages.tables import tables

run(tables, snakemake)
