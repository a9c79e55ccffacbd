"""How well the images explain their rays, summed over any number of slices."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linetomo.core.geometry import Array, Mask


@dataclass
class Outcome:
    """What the slices so far came to. Threads may add to it, in any order."""

    _slices: list[tuple[float, ...]] = field(default_factory=list)

    def add(self, iterations: int, converged: bool, data: Array, fit: Array, used: Mask) -> None:
        """Take in rays [..., detector], and the image's projection on them."""
        residual, data = np.where(used, fit - data, 0), np.where(used, data, 0)
        # Noise drops out of the product of neighbours, and what they both miss stays.
        shared = residual[..., 1:] * residual[..., :-1]
        sums = (np.sum(part, dtype=float) for part in (data**2, residual**2, shared, shared**2))
        self._slices.append((iterations, converged, *sums))

    def findings(self) -> dict[str, Any]:
        """`misfit` is |A f − g|/|g|, and `unexplained` the part of it that cannot be noise."""
        steps, converged, *parts = zip(*self._slices or [(0, True, 0, 0, 0, 0)], strict=True)
        data, residual, shared, scatter = map(math.fsum, parts)
        return {
            "iterations": max(steps),
            "converged": all(converged),
            "misfit": math.sqrt(residual / (data or 1)),
            "unexplained": math.sqrt(max(shared - 4 * math.sqrt(scatter), 0) / (data or 1)),
        }
