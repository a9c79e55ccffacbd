"""The curve g + A·g² + B·g³ that undoes beam hardening and a floor of scatter.

Both make long paths look too short. No scan shows the scale, so the slope at thin paths is kept.
"""

from typing import NamedTuple

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array

# The curves that are tried, by what their two terms add to the peak, as shares of it.
_SHARES = np.concatenate([[0], np.geomspace(0.01, 2.5, 120)])
# A curve that adds less than this share to the peak is not worth its risk.
_SLIGHT = 0.06


class Curve(NamedTuple):
    """A and B. Negative values are noise in air, and stay as they are."""

    square: float = 0.0
    cube: float = 0.0

    def __call__(self, rays: Array) -> Array:
        if not any(self):
            return rays
        positive = np.maximum(rays, 0)
        return rays + positive**2 * (self.square + self.cube * positive)

    def gain(self, peak: float) -> float:
        """The share that the curve adds to this line integral."""
        return peak * (self.square + self.cube * peak)

    def check(self, peak: float) -> None:
        """Refuse a curve that turns back within the scan's range."""
        if np.any(np.diff(self(np.linspace(0, peak, 200))) < 0):
            raise InputError(
                f"--hardening {self.square:g} {self.cube:g} makes longer paths look shorter, "
                f"within this scan's line integrals (up to {peak:.3g}): check the two numbers"
            )


def powers(rays: Array, peak: float) -> list[Array]:
    """The curve's three terms, scaled to be equal at the peak."""
    share = np.maximum(rays, 0) / peak
    return [rays, peak * share**2, peak * share**3]


def most_consistent(gram: Array, noise: Array) -> tuple[Array, float]:
    """The weights of the `powers` that leave least over, and how much that is.

    `gram` holds the products of their leftovers, and `noise` those of their slopes, since a curve
    must not gain by flattening the noise.
    """
    square, cube = np.meshgrid(_SHARES, _SHARES)
    weights = np.stack([np.ones(square.size), square.ravel(), cube.ravel()])
    left = np.sum(weights * (gram @ weights), axis=0) / np.sum(weights * (noise @ weights), axis=0)
    best = int(left.argmin())
    if weights[1:, best].sum() < _SLIGHT:
        best = 0
    return weights[:, best], float(left[best])


def of_power_law(power: float, value: float) -> Curve:
    """The parabola that straightens rays which, near this value, grow as their path to a power."""
    return Curve((1 - power) / (2 * power - 1) / value)
