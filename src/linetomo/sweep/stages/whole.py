"""Methods that run as one stage: `tv`, and every method on a volume, whose rows are streamed."""

from functools import partial

from linetomo.io.results import add_image
from linetomo.reconstruction.recipe import reconstruct_into
from linetomo.reconstruction.settings import Settings
from linetomo.sweep.job import Job, may_break_down


@may_break_down
def whole(job: Job) -> None:
    """A result file, straight from the scan."""
    job.inherit_from("scan")
    scan = job.scan()
    settings = Settings(**{k: v for k, v in job.settings.items() if k != "use_attenuation"})
    with job.writing() as dataset:
        allocate = partial(add_image, dataset, job.output, scan.units)
        job.record |= reconstruct_into(allocate, scan, settings)
