"""Methods that run as one stage: `tv`, and every method on a volume, whose rows are streamed."""

from functools import partial

from linetomo.io.results import add_image
from linetomo.preparation.prepare import prepare
from linetomo.reconstruction.recipe import solve_into
from linetomo.sweep.job import Job, may_break_down


@may_break_down
def whole(job: Job) -> None:
    """A result file, straight from the scan."""
    job.inherit_from("scan")
    scan = job.scan()
    with job.writing() as dataset:
        allocate = partial(add_image, dataset, job.output, scan.units)
        job.record |= solve_into(allocate, prepare(scan, job.settings), job.settings)
