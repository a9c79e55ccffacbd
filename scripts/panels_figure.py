from linetomo.sweep.job import run
from linetomo.sweep.stages.figures import panels_figure

run(panels_figure, snakemake)
