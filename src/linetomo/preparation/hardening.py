"""The curve g + A·g² + B·g³ that undoes beam hardening and a floor of scatter.

Both make long paths look too short. No scan shows the scale, so the slope at thin paths is kept.
"""

from typing import NamedTuple

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array

# The curves that are tried, by what their two terms add to the peak, as shares of it.
_SHARES = np.concatenate([[0], np.geomspace(0.01, 2.5, 80)])
# A curve that adds less than this share to the peak is not worth its risk.
_SLIGHT = 0.12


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


class Search:
    """Curves as weights of the `powers`, on samples that lie at these `shares` of the peak.

    The samples' noise was measured after a curve that is `known` so far.
    """

    def __init__(self, shares: Array, peak: float, known: Curve) -> None:
        self._shares = shares.clip(0)
        self._known = np.array([1, known.square * peak, known.cube * peak**2])

    def stretch(self, weights: Array, shares: Array | None = None) -> Array:
        """How much a curve enlarges the samples' noise."""
        shares = self._shares if shares is None else shares
        slopes = np.array([np.ones(len(shares)), 2 * shares, 3 * shares**2])
        return (weights @ slopes) / (self._known @ slopes)

    def best(self, gram: Array, noise: Array, *, straight: bool) -> tuple[Array, float]:
        """The curve that leaves least over, and how much that is.

        `gram` holds the products of the powers' leftovers, and `noise` each sample's part in them.
        A curve must not gain by flattening the noise, so its stretch is taken out again.
        """
        tried = _SHARES[: 1 if straight else None]
        square, cube = np.meshgrid(tried, tried)
        weights = np.column_stack([np.ones(square.size), square.ravel(), cube.ravel()])
        power, edges = np.histogram(self._shares.clip(0, 1), 25, (0, 1), weights=noise + 1e-12)
        mean = np.exp(np.log(self.stretch(weights, edges[:-1] + 0.02)) @ power / power.sum())
        left = np.sum(weights * (weights @ gram), axis=1) / mean**2
        best = int(left.argmin())
        if not _SLIGHT < weights[best, 1:].sum() < _SHARES[-1]:
            best = 0
        return weights[best], float(left[best])


def of_power_law(power: float, value: float) -> Curve:
    """The parabola that straightens rays which, near this value, grow as their path to a power."""
    return Curve((1 - power) / (2 * power - 1) / value)
