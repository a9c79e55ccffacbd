"""A volume from its planes, which are stacked as they come."""

from collections.abc import Callable, Mapping
from typing import Any

from linetomo.core.geometry import Array
from linetomo.core.machine import progress
from linetomo.core.scan import VolumeScan
from linetomo.methods.method import Chosen, Problem
from linetomo.methods.table import METHODS
from linetomo.preparation.prepare import Prepared, finish
from linetomo.projection import planes
from linetomo.reconstruction import tiles

# Given an image's name and axes, makes room for it: an array, or a variable in a file, of NaN.
Allocate = Callable[[str, Mapping[str, Array]], Any]


def fill(
    allocate: Allocate, prepared: Prepared, problem: Problem, chosen: Chosen
) -> dict[str, Any]:
    """Reconstruct a volume into storage from `allocate`, and return the method's findings."""
    scan, rows, grid = prepared.scan, prepared.survey.usable, problem.grid
    assert isinstance(scan, VolumeScan)
    solver = tiles.set_up(METHODS[chosen["method"]], problem, chosen)
    z = planes.heights(scan, grid)
    stackers: dict[str, planes.Stacker] = {}
    with progress("rows", len(rows)) as bar:
        for first in range(0, len(rows), solver.batch):
            batch = rows[first : first + solver.batch]
            for name, images in solver.images([planes.plane(scan, row) for row in batch]).items():
                if name in ("f", "f_raw"):
                    images = finish(images, prepared.record)
                if name not in stackers:
                    voxels = allocate(name, {"z": z, "y": grid.y, "x": grid.x})
                    stackers[name] = planes.Stacker(voxels, z, grid, scan.geometry)
                if len(rows) == 1:
                    stackers[name].add_only(scan.detector_z[rows[0]], images[0])
                else:
                    stackers[name].add(scan.detector_z[batch], images)
            bar.update(len(batch))
    return solver.findings()
