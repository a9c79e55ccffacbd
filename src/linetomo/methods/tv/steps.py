"""The solver's inner loops. Each moves one dual variable, and returns its extrapolation."""

from typing import Any

import numpy as np
from numpy import float32, ndarray

from linetomo.projection.kernels import NEXT, compiled

RELAXATION = float32(1.8)
_TINY = float32(1e-30)


@compiled
def ray_step(
    projected: ndarray, data: ndarray, scale: float, step: ndarray, shrink: ndarray, dual: ndarray
) -> None:
    """The misfit's dual, for the operator `scale`·A. `projected` becomes the extrapolation."""
    for s in range(dual.shape[0]):
        for k in range(dual.shape[1]):
            old = dual[s, k]
            new = shrink[s, k] * (old + step[s, k] * (scale * projected[s, k] - data[s, k]))
            projected[s, k] = scale * (new + new - old)
            dual[s, k] = old + RELAXATION * (new - old)


@compiled
def _gradient_step(
    image: ndarray, radius: ndarray, step: float, upward: float, dual: ndarray, pull: ndarray
) -> None:
    """The total variation's dual. `pull` gains the transposed gradient of the extrapolation.

    `image` and `pull` have a frame of zeros. Each cell has a gradient at each of its four corners,
    so that no diagonal is preferred; `upward` scales their y parts.
    """
    rows, columns = radius.shape
    sides = np.empty((4, columns), float32)  # bottom, top, left, right
    for j in range(rows):
        sides[:] = 0
        below, above, limit = image[j], image[j + 1], radius[j]
        for corner in range(4):
            level, beside = corner >> 1, np.uint64(corner & 1)
            row, along, up = image[j + level], sides[level], sides[2 + (corner & 1)]
            p, q = dual[2 * corner, j], dual[2 * corner + 1, j]
            for i in range(np.uint64(columns)):
                a = p[i] + step * (row[i + NEXT] - row[i])
                b = q[i] + step * upward * (above[i + beside] - below[i + beside])
                scale = limit[i] / max(np.sqrt(a * a + b * b), limit[i] + _TINY)
                a, b = a * scale, b * scale
                along[i] += float32(0.25) * (a + a - p[i])
                up[i] += float32(0.25) * upward * (b + b - q[i])
                p[i] += RELAXATION * (a - p[i])
                q[i] += RELAXATION * (b - q[i])
        for i in range(np.uint64(columns)):
            pull[j, i] -= sides[0, i] + sides[2, i]
            pull[j + 1, i] += sides[2, i] - sides[1, i]
        for i in range(np.uint64(columns)):
            pull[j, i + NEXT] += sides[0, i] - sides[3, i]
            pull[j + 1, i + NEXT] += sides[1, i] + sides[3, i]


@compiled
def image_step(
    image: ndarray, force: ndarray, gradient: tuple[Any, ...], values: tuple[Any, ...]
) -> None:
    """The duals of the total variation, and of sparsity·|f| + tilt·f within the bounds.

    Their extrapolations are added to `force`.
    """
    rows, columns = image.shape
    framed, pull = (
        np.zeros((rows + 2, columns + 2), float32),
        np.zeros((rows + 2, columns + 2), float32),
    )
    for j in range(rows):
        for i in range(columns):
            framed[j + 1, i + 1] = image[j, i]
    radius, gradient_step, upward, on_gradient = gradient
    _gradient_step(framed, radius, gradient_step, upward, on_gradient, pull)
    sparsity, tilt, lower, upper, step, dual = values
    for j in range(rows):
        for i in range(columns):
            old = dual[j, i]
            point = old / step + image[j, i]
            moved, dead = point - tilt[j, i] / step, sparsity[j, i] / step
            nearest = min(max(moved - min(max(moved, -dead), dead), lower[j, i]), upper[j, i])
            new = step * (point - nearest)
            force[j, i] += pull[j + 1, i + 1] + new + new - old
            dual[j, i] = old + RELAXATION * (new - old)
