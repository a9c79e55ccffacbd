"""The chain of tasks that takes one grid point from its scan to its scores."""

from dataclasses import dataclass
from typing import Any

from linetomo.core.geometry import Grid
from linetomo.methods.qrm.chain import MODELS, SOLVE_BATCH, solve_grid
from linetomo.methods.table import METHODS
from linetomo.reconstruction.settings import Settings
from linetomo.sweep import resources
from linetomo.sweep.subjects import Source, Subject
from linetomo.sweep.tasks import Task, Tasks, digest


@dataclass(frozen=True, eq=False)
class Run:
    """One row of the table. `values` holds the axes that bear on it, as resolved."""

    values: dict[str, Any]
    source: Source
    result: Task
    score: Task


def plan_run(tasks: Tasks, scope: str, subject: Subject, point: dict[str, Any]) -> Run:
    """Add the tasks of a grid point, whose automatic values are None."""
    source, method = subject.source(tasks, point), point["method"]
    own = {name: point[name] for name in ("cells", *METHODS[method].settings)}
    chosen = Settings(method=method, **own).resolved(source.domain)
    if source.has_map and method != "fbp":
        chosen["use_attenuation"] = point["use_attenuation"]
    label, scan = f"{source.label}_{method}", {"scan": source.task.path}
    grid = Grid.covering(source.domain, chosen["cells"])

    if source.rows is not None:
        result = tasks.stage("volume", label, scan, chosen, _volume_needs(source, grid, chosen))
    elif method == "tv":
        needs = resources.iterative(grid, source.sources, source.rays)
        result = tasks.stage("tv", label, scan, chosen, needs)
    else:
        if method in MODELS:
            raw = _plan_qrm(tasks, scope, source, label, chosen)
        else:
            needs = resources.combined(resources.light(grid, source.rays), resources.gathering(1))
            raw = tasks.stage("fbp", label, scan, _pick(chosen, "cells"), needs)
        cleaning = _pick(chosen, "threshold", "window")
        result = tasks.stage(
            "postprocess", label, {"raw": raw.path}, cleaning, resources.light(grid)
        )

    nodes = grid.shape[0] * grid.shape[1] * (1 if source.rows is None else 2 * chosen["cells"])
    inputs = {"result": result.path, **source.truth}
    score = tasks.stage("score", label, inputs, {}, resources.gathering(1, nodes))
    return Run({"test": subject.name} | source.values | chosen, source, result, score)


def _pick(chosen: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: chosen[name] for name in ("method", *names) if name in chosen}


def _plan_qrm(tasks: Tasks, scope: str, source: Source, label: str, chosen: dict[str, Any]) -> Task:
    grid, modes = solve_grid(source.domain, chosen), chosen["modes"]
    cells = "solve_cells" if "solve_cells" in chosen else "cells"
    scan, needs = {"scan": source.task.path}, resources.light(grid, source.rays, modes=modes)
    boundary = tasks.stage(
        "boundary", label, scan, _pick(chosen, cells), resources.light(grid, source.rays)
    )
    inputs = scan | {"boundary": boundary.path}
    coefficients = tasks.stage(
        "coefficients", label, inputs, _pick(chosen, "modes", "basis_rate"), needs
    )

    # The solve is named by its matrix alone, and takes the data of all who share that. Each study
    # has its own, or going from one study to another would change its inputs and rerun it.
    matrix = _pick(chosen, cells, "modes", "basis_rate", "epsilon1", "epsilon2", "use_attenuation")
    name = f"{chosen['method']}_modes{modes}-{digest([scope, source.geometry, matrix])}"
    solve = tasks.add(Task("solve", {"task": name}, scan | {"coefficients": []}, matrix))
    if coefficients.path not in (cases := solve.inputs["coefficients"]):
        cases.append(coefficients.path)
        solve.needs = resources.combined(
            resources.solve(grid, modes, len(cases)), resources.light(rays=source.rays)
        )

    settings = _pick(chosen, "cells") | {"case": coefficients.wildcards["task"]}
    if chosen["method"] == "qrm":
        settings["window"] = chosen["window"]
    return tasks.stage("recover", label, scan | {"solve": solve.path}, settings, needs)


def _volume_needs(source: Source, grid: Grid, chosen: dict[str, Any]) -> resources.Needs:
    rows = source.rows or 1
    if chosen["method"] == "tv":
        return resources.iterative(grid, source.sources, source.rays, rows)
    streaming = resources.light(grid, 3 * source.rays, rows, modes=SOLVE_BATCH)
    if chosen["method"] == "fbp":
        return streaming
    solve = resources.solve(solve_grid(source.domain, chosen), chosen["modes"], rows)
    return resources.combined(solve, streaming)
