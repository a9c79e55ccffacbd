"""The steps of a quasi-reversibility method, set up once for a geometry."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from linetomo.core.errors import BreakdownError
from linetomo.core.geometry import Array, Domain, Field, Grid
from linetomo.core.machine import require_memory
from linetomo.methods.qrm.dissection import cost
from linetomo.methods.qrm.galerkin import GalerkinModel
from linetomo.methods.qrm.model import Model
from linetomo.methods.qrm.paper import PaperModel
from linetomo.methods.qrm.stencil import OFFSETS

SOLVE_BATCH = 16  # right-hand sides that are solved for at once
MODELS: dict[str, type[Model]] = {"qrm": PaperModel, "qrm-galerkin": GalerkinModel}


def solve_grid(domain: Domain, settings: Mapping[str, Any]) -> Grid:
    """The grid on which U is found."""
    return Grid.covering(domain, settings.get("solve_cells", settings.get("cells")))


def solve_memory(grid: Grid, modes: int, cases: int = 1) -> float:
    """Bytes for the factor, the stencil, the basis's products and U."""
    nodes = grid.shape[0] * grid.shape[1]
    per_node = len(OFFSETS) * modes**2 + (4 * cases + 3) * modes
    return cost(grid.shape, modes)[0] + 8.0 * (nodes * per_node + 2 * (modes + 200) * modes**2)


def check_solve_fits(grid: Grid, settings: Mapping[str, Any], cases: int = 1) -> None:
    """Refuse a solve that memory cannot hold."""
    option = "--solve-cells" if "solve_cells" in settings else "--cells"
    require_memory(
        solve_memory(grid, settings["modes"], cases),
        f"{settings['method']} on {grid.x_cells} × {grid.y_cells} cells with "
        f"{settings['modes']} modes",
        f"lower {option} or --modes",
    )


def build_model(
    grid: Grid, source_x: Array, attenuation: Field | None, settings: Mapping[str, Any]
) -> Model:
    """The truncated system of the method that `settings` name."""
    return MODELS[settings["method"]](
        grid, source_x, settings["modes"], attenuation, settings.get("basis_rate")
    )


def raw_images(model: Model, u: Array, grid: Grid, window: float) -> Array:
    """f_raw[case, y, x] on the grid of the result, from U[case, mode, y, x]."""
    images = model.recover(u, window).on(grid.x, grid.y)
    if not np.isfinite(images).all():
        raise BreakdownError("the image overflowed: raise epsilon1 or epsilon2, or use fewer modes")
    return images
