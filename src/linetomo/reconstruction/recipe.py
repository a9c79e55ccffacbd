"""From a scan to a result: the one path that the command and notebooks take."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from linetomo.core.errors import warn
from linetomo.core.geometry import Array, Grid
from linetomo.core.machine import progress, require_memory
from linetomo.core.result import Result
from linetomo.core.scan import Scan, VolumeScan
from linetomo.methods.method import Problem, Solver
from linetomo.methods.table import METHODS
from linetomo.preparation.gaps import concerns
from linetomo.preparation.prepare import Prepared, finish, prepare
from linetomo.projection import planes
from linetomo.reconstruction import tiles
from linetomo.reconstruction.settings import Settings

# Given an image's name and axes, makes room for it: an array, or a variable in a file, of NaN.
Allocate = Callable[[str, Mapping[str, Array]], Any]


def reconstruct(scan: Scan | VolumeScan, settings: Settings | None = None) -> Result:
    """Reconstruct a slice or a volume in memory.

    Raises `InputError` for a scan or setting that cannot work, and `BreakdownError` if the method
    fails. Doubts about the scan come as `ScanWarning`s, and are listed in the result's settings.
    """
    parts: dict[str, Any] = {}

    def allocate(name: str, axes: Mapping[str, Array]) -> Array:
        shape = [len(axis) for axis in axes.values()]
        require_memory(16 * math.prod(shape), "the image", "use fewer cells, or reconstruct_file")
        parts.update(axes, **{name: np.full(shape, np.nan)})
        return parts[name]

    record = reconstruct_into(allocate, scan, settings or Settings())
    return Result(**parts, units=scan.units, settings=record)


def reconstruct_into(
    allocate: Allocate, scan: Scan | VolumeScan, settings: Settings
) -> dict[str, Any]:
    """Reconstruct into storage from `allocate`, and return every setting as resolved."""
    if unused := settings.unused():
        warn(f"{settings.method} does not use {', '.join(unused)}: ignored")
    chosen = settings.resolved(scan.geometry.domain)
    return solve_into(allocate, prepare(scan, chosen), chosen)


def solve_into(allocate: Allocate, prepared: Prepared, chosen: Mapping[str, Any]) -> dict[str, Any]:
    """The rest of `reconstruct_into`, from a prepared scan and resolved settings."""
    scan, found, method = prepared.scan, prepared.survey, METHODS[chosen["method"]]
    messages = [*prepared.record["warnings"], *concerns(scan, found, method)]
    for message in messages:
        warn(message)
    grid = Grid.covering(scan.geometry.domain, chosen["cells"])
    attenuation = scan.attenuation if isinstance(scan, Scan) else None
    background = prepared.record.get("background")
    problem = Problem(
        scan.geometry, grid, attenuation, found.samples, len(found.usable), background
    )
    solver = tiles.set_up(method, problem, chosen)

    def images(slices: Sequence[Array]) -> dict[str, Array]:
        made = solver.images(slices)
        return made | {n: finish(made[n], prepared.record) for n in ("f", "f_raw") if n in made}

    if isinstance(scan, Scan):
        for name, image in images([scan.line_integral]).items():
            allocate(name, {"y": grid.y, "x": grid.x})[...] = image[0]
    else:
        _fill_volume(allocate, scan, grid, replace(solver, images=images), found.usable)
    return {**chosen, **prepared.record, **solver.findings(), "warnings": messages}


def _fill_volume(
    allocate: Allocate, scan: VolumeScan, grid: Grid, method: Solver, rows: list[int]
) -> None:
    z = planes.heights(scan, grid)
    stackers: dict[str, planes.Stacker] = {}
    with progress("rows", len(rows)) as bar:
        for first in range(0, len(rows), method.batch):
            batch = rows[first : first + method.batch]
            for name, images in method.images([planes.plane(scan, row) for row in batch]).items():
                if name not in stackers:
                    voxels = allocate(name, {"z": z, "y": grid.y, "x": grid.x})
                    stackers[name] = planes.Stacker(voxels, z, grid, scan.geometry)
                if len(rows) == 1:
                    stackers[name].add_only(scan.detector_z[rows[0]], images[0])
                else:
                    stackers[name].add(scan.detector_z[batch], images)
            bar.update(len(batch))
