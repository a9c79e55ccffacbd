"""What the checks for mistakes share: their verdict, and ways to calm noisy rays."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linetomo.core.geometry import Array

DENSEST = 20  # no detector measures a larger line integral


@dataclass(frozen=True)
class Mistake:
    """One cause and its remedy. It is `fatal` if no image of the scan can mean anything."""

    message: str
    fatal: bool = False


def merged(values: Array, count: int, axis: int = -1) -> Array:
    """The means of the measured values in runs of `count`. The last run may be shorter."""
    starts, measured = np.arange(0, values.shape[axis], count), np.isfinite(values)
    with np.errstate(invalid="ignore"):
        total = np.add.reduceat(np.where(measured, values, 0), starts, axis)
        return total / np.add.reduceat(measured, starts, axis, dtype=float)


def steadied(values: Array, run: int) -> Array:
    """The median of an odd `run` of pixels about each, which hides hot and stuck ones."""
    padding = [(0, 0)] * (values.ndim - 1) + [(run // 2, run // 2)]
    windows = sliding_window_view(np.pad(values, padding, mode="reflect"), run, axis=-1)
    return np.sort(windows, axis=-1)[..., run // 2]


def middle(values: Array, axis: int) -> Array:
    """The median of the measured values, and NaN where there are none."""
    ordered, count = np.sort(values, axis), np.isfinite(values).sum(axis, keepdims=True)
    pair = (np.take_along_axis(ordered, k, axis) for k in ((count - 1) // 2, count // 2))
    return np.mean(list(pair), axis=0).squeeze(axis)


def spread(count: int, most: int) -> np.ndarray:
    """At most `most` of the numbers below `count`, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
