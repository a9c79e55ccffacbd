"""Phantoms and their noisy scans."""

from linetomo.core.geometry import Grid
from linetomo.io import netcdf
from linetomo.io.phantom_files import phantom_from, read_definition
from linetomo.io.results import add_image
from linetomo.io.scans import write_scan
from linetomo.simulation.phantoms import Scanner
from linetomo.simulation.scanning import simulate
from linetomo.sweep.job import Job, record_of

_PICTURE_CELLS = 150


def phantom(job: Job) -> None:
    """The phantom's definition, which later stages integrate exactly, and a picture at z = 0."""
    job.record["definition"] = read_definition(job.inputs.get("file", job.settings["test"]))
    subject = phantom_from(job.record["definition"])
    grid = Grid.covering(subject.domain, _PICTURE_CELLS)
    with netcdf.writing(job.output, job.record) as dataset:
        image = add_image(dataset, job.output, subject.units, "f", {"y": grid.y, "x": grid.x})
        image[...], image.long_name = subject.image(grid.x, grid.y), "phantom"


def scan(job: Job) -> None:
    """The phantom's line integrals, with noise."""
    earlier, settings = record_of(job.inputs["phantom"]), dict(job.settings)
    noise = {name: settings.pop(name) for name in ("noise", "noise_kind", "seed")}
    simulated = simulate(phantom_from(earlier["definition"]), scanner=Scanner(**settings), **noise)
    write_scan(simulated, job.output, job.record | {"test": earlier["test"]})
