from linetomo.sweep.job import run
from linetomo.sweep.stages.preparation import prepare_scan

run(prepare_scan, snakemake)
