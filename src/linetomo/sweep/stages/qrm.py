"""Quasi-reversibility: boundary data, their coefficients, the solve, and f from U."""

from pathlib import Path

import numpy as np

from linetomo.core.errors import BreakdownError
from linetomo.core.geometry import Grid
from linetomo.core.scan import Scan
from linetomo.io import netcdf
from linetomo.io.results import add_image
from linetomo.methods.qrm import GALERKIN, PAPER, chain
from linetomo.methods.qrm.boundary import boundary_data, edge_nodes
from linetomo.methods.qrm.cholesky import Cholesky
from linetomo.methods.qrm.model import Model
from linetomo.preparation.gaps import concerns
from linetomo.preparation.prepare import prepare
from linetomo.projection.rays import filled
from linetomo.sweep.job import OK, Job, may_break_down, record_of


def _model(job: Job, scan: Scan) -> Model:
    grid = chain.solve_grid(scan.geometry.domain, job.record)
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
    job.inherit_from("scan")
    scan = job.slice()
    prepared = prepare(scan, job.settings)
    method = PAPER if job.settings["method"] == "qrm" else GALERKIN
    job.record["warnings"] = prepared.record["warnings"] + concerns(scan, prepared.survey, method)
    geometry = scan.geometry
    grid = chain.solve_grid(geometry.domain, job.settings)
    u = boundary_data(geometry, filled(geometry, scan.line_integral), grid)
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
    with netcdf.reading(job.inputs["solve"]) as dataset:
        k = list(dataset["case"][:]).index(case)
        u = netcdf.get(dataset, "U", ["case", "mode", "y", "x"], {"case": slice(k, k + 1)})
    grid = Grid.covering(scan.geometry.domain, job.settings["cells"])
    raw = chain.raw_images(_model(job, scan), u, grid, job.settings.get("window", 0))
    with job.writing() as dataset:
        image = add_image(dataset, job.output, scan.units, "f_raw", {"y": grid.y, "x": grid.x})
        image[...] = raw[0]
