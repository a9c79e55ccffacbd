"""The baseline."""

from linetomo.io import netcdf
from linetomo.io.results import add_image
from linetomo.methods.fbp import ANGLES, METHOD, back_project, offsets, sinogram
from linetomo.sweep.job import Job, may_break_down
from linetomo.sweep.stages.preparation import complete_slice


@may_break_down
def fbp(job: Job) -> None:
    """The zero-filled sinogram, and its filtered back projection."""
    scan, grid = complete_slice(job, METHOD, job.settings["cells"])
    projections = sinogram(scan.geometry, scan.line_integral, grid)
    with job.writing() as dataset:
        netcdf.put(dataset, "offset", ["offset"], offsets(grid), units=scan.units)
        netcdf.put(dataset, "angle", ["angle"], ANGLES, units="degree")
        netcdf.put(dataset, "sinogram", ["offset", "angle"], projections)
        image = add_image(dataset, job.output, scan.units, "f_raw", {"y": grid.y, "x": grid.x})
        image[...] = back_project(projections, grid)
