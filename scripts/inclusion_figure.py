from linetomo.sweep.job import run
from linetomo.sweep.stages.figures import inclusion_figure

run(inclusion_figure, snakemake)
