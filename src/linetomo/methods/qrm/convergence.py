"""The paper's convergence theorem as an experiment, on data that fit the truncated system."""

from collections.abc import Sequence

import numpy as np

from linetomo.core.geometry import Array, Domain, Grid
from linetomo.methods.qrm.cholesky import Cholesky
from linetomo.methods.qrm.paper import PaperModel

# The theorem is for differences in x and true derivatives in y, so y gets a fine grid.
_Y_CELLS = 100


def _norm(model: PaperModel, u: Array) -> float:
    """The discrete H¹ norm of U[y, x, mode]."""
    parts = [u, np.diff(u, axis=0) / model.y_step, np.diff(u, axis=1) / model.x_step]
    return float(np.sqrt(model.x_step * model.y_step * sum(np.sum(part**2) for part in parts)))


def _smooth_field(model: PaperModel, rng: np.random.Generator) -> Array:
    """A few long random waves that vanish on the bottom edge, as u does."""
    waves, rise = np.arange(1, 4), (model.y - model.y[0]) / np.ptp(model.y)
    along_x, along_y = np.cos(np.outer(model.x + 1, waves - 1)), np.sin(np.outer(rise, waves))
    return np.einsum("ya,xb,abn->yxn", along_y, along_x, rng.normal(size=(3, 3, model.modes)))


def consistent_solution(model: PaperModel, rng: np.random.Generator) -> Array:
    """A U[y, x, mode] of norm 1 with no residual at all, found by marching upward."""
    u = _smooth_field(model, rng)
    for row in range(1, model.grid.y_cells):
        a, b, _ = model.matrices(slice(row, row + 1), slice(1, -1))
        u_x = (u[row, 2:] - u[row, 1:-1]) / model.x_step
        u_y = -np.linalg.solve(b[0], a[0] @ u_x[..., None])[..., 0]
        u[row + 1, 1:-1] = u[row, 1:-1] + model.y_step * u_y
    return u / _norm(model, u)


def errors_in_u(distance: float, modes: int, cells: int, noise: Sequence[float]) -> Array:
    """The H¹ error for each δ, with ε1 = ε2 = δ², in the paper's geometry at this distance.

    The boundary data are off by the trace of a field whose H¹ norm is δ, as the theorem assumes.
    """
    grid = Grid(Domain(-1, 1, distance, distance + 2), cells, _Y_CELLS)
    model, rng = PaperModel(grid, np.linspace(-3.5, 3.5, 101), modes), np.random.default_rng(0)
    exact, offset = consistent_solution(model, rng), _smooth_field(model, rng)
    errors = []
    for delta in noise:
        data = (exact + delta * offset / _norm(model, offset))[grid.edge()]
        u = Cholesky(model.stencil(delta**2, delta**2)).solve(data[None])[0]
        errors.append(_norm(model, u.transpose(1, 2, 0) - exact))
    return np.array(errors)
