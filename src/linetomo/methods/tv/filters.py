"""Small filters in NumPy, which spare the command the import of scipy.ndimage."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linetomo.core.geometry import Array
from linetomo.methods.tv.volume import filters as stacks


def windows(values: np.ndarray, width: int, axis: int = -1) -> np.ndarray:
    """The odd number `width` of values around each one along an axis, on a new last axis."""
    padding = [(0, 0)] * values.ndim
    padding[axis] = (width // 2, width // 2)
    return sliding_window_view(np.pad(values, padding, mode="edge"), width, axis=axis)


def filtered(values: Array, taps: Array | list[float], axis: int = -1) -> Array:
    """The correlation with an odd number of taps along an axis."""
    if values.ndim == 3:
        return stacks.filtered(values, taps, axis)
    around = windows(values, len(taps), axis)
    return sum((tap * around[..., k] for k, tap in enumerate(taps)), np.zeros_like(values))


def blurred(values: Array, sigma: float, axes: tuple[int, ...] = (-2, -1)) -> Array:
    """A Gaussian blur, `sigma` samples wide."""
    reach = int(3 * sigma + 0.5)
    if not reach:
        return values
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    for axis in axes:
        values = filtered(values, taps / taps.sum(), axis)
    return values
