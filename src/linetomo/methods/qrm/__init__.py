"""Quasi-reversibility on the transport equation: boundary data → g_n → U → f."""

import math
from collections.abc import Sequence

import numpy as np

from linetomo.core.geometry import Array
from linetomo.core.options import Option
from linetomo.methods.method import (
    Chosen,
    Cost,
    Method,
    Problem,
    Size,
    Solver,
    check_image_fits,
    streaming_cost,
)
from linetomo.methods.postprocess import CLEANING, cleaned
from linetomo.methods.qrm import chain, dissection
from linetomo.methods.qrm.boundary import boundary_data

_MODES = Option(int, "N", "basis functions", least=1, most=10_000)
_EPSILON1 = Option(float, "E", "penalty on U for qrm, and on f for qrm-galerkin", least=0)
_EPSILON2 = Option(float, "E", "penalty on the gradient of U", least=0)
_RATE = Option(float, "K", "the basis is polynomials times exp(K alpha)", least=0, most=100)
_SOLVE_CELLS = Option(
    int, "CELLS", "the grid of the solve (60, or --cells if fewer)", least=2, most=1_000_000
)


def _set_up(problem: Problem, settings: Chosen) -> Solver:
    from linetomo.methods.qrm.cholesky import Cholesky

    geometry, batch = problem.geometry, problem.batch(chain.SOLVE_BATCH)
    grid = chain.solve_grid(geometry.domain, settings)
    chain.check_solve_fits(grid, settings, batch)
    check_image_fits(problem.grid)
    model = chain.build_model(grid, geometry.source_x, problem.attenuation, settings)
    factor = Cholesky(model.stencil(settings["epsilon1"], settings["epsilon2"]))

    def images(slices: Sequence[Array]) -> dict[str, Array]:
        data = [boundary_data(geometry, problem.complete(rays), grid) for rays in slices]
        u = factor.solve(model.coefficients(np.array(data)))
        raw = chain.raw_images(model, u, problem.grid, settings["window"])
        return cleaned(raw, problem.grid, settings)

    return Solver(images, batch)


def solve_cost(size: Size, settings: Chosen) -> Cost:
    """One factorisation, and a right-hand side for each of `size.rows`."""
    grid, modes = chain.solve_grid(size.grid.domain, settings), settings["modes"]
    factor, operations = dissection.cost(grid.shape, modes)
    memory = chain.solve_memory(grid, modes, min(size.rows, chain.SOLVE_BATCH))
    return Cost(memory, operations + 2 * factor * size.rows, math.ceil(operations / 1.2e11))


def _cost(size: Size, settings: Chosen) -> Cost:
    solve, rows = solve_cost(size, settings), streaming_cost(size, chain.SOLVE_BATCH)
    return Cost(solve.memory + rows.memory, solve.operations + rows.operations, solve.threads)


_PAPER = {
    "modes": _MODES.at(15),
    "basis_rate": _RATE.at(1.0),
    "epsilon1": _EPSILON1.at(0.1),
    "epsilon2": _EPSILON2.at(0.01),
}
_GALERKIN = {
    "modes": _MODES.at(30),
    "solve_cells": _SOLVE_CELLS.at(lambda chosen: min(chosen["cells"], 60)),
    "epsilon1": _EPSILON1.at(1e-4),
    "epsilon2": _EPSILON2.at(1e-5),
}
PAPER = Method("qrm", _PAPER | CLEANING, _set_up, _cost)
GALERKIN = Method("qrm-galerkin", _GALERKIN | CLEANING, _set_up, _cost)
