from linetomo.sweep.job import run
from linetomo.sweep.stages.figures import methods_figure

run(methods_figure, snakemake)
