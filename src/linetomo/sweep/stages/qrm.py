"""Quasi-reversibility: boundary data, their coefficients, the solve, and f from U."""

from pathlib import Path

import numpy as np

from linetomo.core.errors import BreakdownError
from linetomo.core.geometry import Grid
from linetomo.core.machine import require_memory
from linetomo.core.scan import Scan
from linetomo.io import netcdf
from linetomo.io.results import add_image
from linetomo.methods.method import check_image_fits
from linetomo.methods.qrm import GALERKIN, PAPER, chain
from linetomo.methods.qrm.boundary import boundary_data, edge_nodes
from linetomo.methods.qrm.model import Model
from linetomo.sweep.job import OK, Job, may_break_down, record_of
from linetomo.sweep.stages.preparation import complete_slice


def _model(job: Job, scan: Scan) -> Model:
    grid = chain.solve_grid(scan.geometry.domain, job.record)
    modes = job.record["modes"]
    needed = 16.0 * (modes + 200) * modes**2 + 64.0 * modes * grid.nodes
    require_memory(needed, f"a basis of {modes:,} modes", "lower --modes or --cells")
    return chain.build_model(grid, scan.geometry.source_x, scan.attenuation, job.record)


def _put_on_edge(
    dataset: netcdf.Dataset, name: str, axis: str, values: np.ndarray, grid: Grid, units: str
) -> None:
    for coordinate, nodes in zip("xy", edge_nodes(grid), strict=True):
        netcdf.put(dataset, coordinate, ["node"], nodes, units=units)
    extra = " source_x" * (axis == "source")
    netcdf.put(dataset, name, ["node", axis], values, coordinates=f"x y{extra}")


@may_break_down
def boundary(job: Job) -> None:
    """u on the domain's boundary, for every source."""
    method = PAPER if job.settings["method"] == PAPER.name else GALERKIN
    cells = job.settings.get("solve_cells") or job.settings["cells"]
    scan, grid = complete_slice(job, method, cells)
    geometry = scan.geometry
    rays = 2 * sum(grid.shape) * len(geometry.source_x)
    require_memory(100.0 * rays, "the boundary data", "lower --cells, or use fewer sources")
    u = boundary_data(geometry, scan.line_integral, grid)
    with job.writing() as dataset:
        netcdf.put(dataset, "source_x", ["source"], geometry.source_x, units=scan.units)
        _put_on_edge(dataset, "u", "source", u, grid, scan.units)


@may_break_down
def coefficients(job: Job) -> None:
    """g_n on the boundary."""
    job.inherit_from("boundary")
    scan = job.slice()
    model = _model(job, scan)
    with netcdf.reading(job.inputs["boundary"]) as dataset:
        g = model.coefficients(netcdf.get(dataset, "u", ["node", "source"]))
    with job.writing() as dataset:
        netcdf.put(dataset, "mode", ["mode"], np.arange(1, model.modes + 1))
        _put_on_edge(dataset, "g", "mode", g, model.grid, scan.units)


@may_break_down
def solve(job: Job) -> None:
    """U for every case of one geometry, from one factorisation that never leaves memory."""
    from linetomo.methods.qrm.cholesky import Cholesky  # SciPy would slow the other stages

    records = {Path(file).stem: record_of(file) for file in job.files("coefficients")}
    job.record["cases"] = records
    files = [f for f in job.files("coefficients") if records[Path(f).stem]["status"] == OK]
    if not files:
        raise BreakdownError("no case has boundary data")
    scan = job.slice()
    grid = chain.solve_grid(scan.geometry.domain, job.settings)
    chain.check_solve_fits(grid, job.settings, min(len(files), chain.SOLVE_BATCH))
    model = _model(job, scan)
    job.record |= model.findings()
    factor = Cholesky(model.stencil(job.settings["epsilon1"], job.settings["epsilon2"]))
    with job.writing() as dataset:
        netcdf.put(dataset, "case", ["case"], [Path(file).stem for file in files])
        netcdf.put(dataset, "mode", ["mode"], np.arange(1, model.modes + 1))
        netcdf.put(dataset, "y", ["y"], grid.y, units=scan.units)
        netcdf.put(dataset, "x", ["x"], grid.x, units=scan.units)
        u = dataset.createVariable("U", "f8", ("case", "mode", "y", "x"))
        for first in range(0, len(files), chain.SOLVE_BATCH):
            batch = np.array([_read_g(file) for file in files[first : first + chain.SOLVE_BATCH]])
            u[first : first + len(batch)] = factor.solve(batch)


def _read_g(file: str) -> np.ndarray:
    with netcdf.reading(file) as dataset:
        return netcdf.get(dataset, "g", ["node", "mode"])


@may_break_down
def recover(job: Job) -> None:
    """f before post-processing, from one case of a solve."""
    shared, case = record_of(job.inputs["solve"]), job.settings["case"]
    job.inherit(shared.pop("cases")[case])
    job.inherit(shared)
    scan = job.slice()
    check_image_fits(grid := Grid.covering(scan.geometry.domain, job.settings["cells"]))
    with netcdf.reading(job.inputs["solve"]) as dataset:
        k = list(dataset["case"][:]).index(case)
        u = netcdf.get(dataset, "U", ["case", "mode", "y", "x"], {"case": slice(k, k + 1)})
    raw = chain.raw_images(_model(job, scan), u, grid, job.settings.get("window", 0))
    with job.writing() as dataset:
        image = add_image(dataset, job.output, scan.units, "f_raw", {"y": grid.y, "x": grid.x})
        image[...] = raw[0]
