"""The paper's cleaning of an image: a threshold, then a moving mean."""

import numpy as np

from linetomo.core.geometry import Array, Grid


def _mean_matrix(nodes: int, width: float) -> Array:
    """Means over `width` cells. Each node stands for one cell, and may count in part."""
    distance = np.abs(np.arange(nodes) - np.arange(nodes)[:, None])
    weights = np.clip(max(width, 1) / 2 + 0.5 - distance, 0, 1)
    return weights / weights.sum(axis=1, keepdims=True)


def smooth(values: Array, grid: Grid, window: float) -> Array:
    """The mean of `values[..., y, x]` over a square, counting only the nodes in the domain.

    The square's side is `window` times the domain's width: 7/150 gives 7 × 7 nodes on 150 cells.
    """
    side = window * grid.domain.width
    along_y = _mean_matrix(grid.shape[0], side / grid.y_step)
    along_x = _mean_matrix(grid.shape[1], side / grid.x_step)
    return along_y @ values @ along_x.T


def postprocess(f_raw: Array, grid: Grid, threshold: float, window: float) -> Array:
    """Zero what is below `threshold` times the largest magnitude, then smooth."""
    kept = np.abs(f_raw) >= threshold * np.abs(f_raw).max()
    return smooth(np.where(kept, f_raw, 0), grid, window)
