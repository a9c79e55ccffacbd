"""The curve g + A·g² + B·g³ that undoes beam hardening and a floor of scatter.

Both make long paths look too short. No scan shows the scale, so the slope at thin paths is kept.
"""

from typing import NamedTuple

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array

# A curve whose slope grows by less than the first share up to the peak is not worth its risk, and
# one that adds the second share to the peak is no scanner's.
_SLIGHT, _MOST = 0.25, 2.0
_STEP, _ALIKE = 0.02, 0.05


def _curves() -> Array:
    """The weights of the `powers` that are tried, the straight line first.

    Scatter bends the curve at its very end, which a cubic follows best with a negative square.
    """
    square, cube = np.mgrid[-0.8:_MOST:_STEP, 0:_MOST:_STEP].reshape(2, -1)
    kept = (square >= -cube / 2) & (square + cube <= _MOST)
    return np.vstack([[1, 0, 0], np.column_stack([np.ones(len(cube)), square, cube])[kept]])


_CURVES = _curves()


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
        weights = _CURVES[: 1 if straight else None]
        power, edges = np.histogram(self._shares.clip(0, 1), 25, (0, 1), weights=noise + 1e-12)
        mean = np.exp(np.log(self.stretch(weights, edges[:-1] + 0.02)) @ power / power.sum())
        left = np.sum(weights * (weights @ gram), axis=1) / mean**2
        # Many curves fit nearly alike, and the mildest of them does least harm if it is wrong.
        gain, bend = weights[:, 1:].sum(axis=1), weights @ [0, 2, 3]
        best = int(np.where(left <= left.min() + _ALIKE * abs(left.min()), gain, np.inf).argmin())
        if bend[best] < _SLIGHT or gain[left.argmin()] > _MOST - 2 * _STEP:
            best = 0
        return weights[best], float(left[best])


def of_power_law(power: float, value: float) -> Curve:
    """The parabola that straightens rays which, near this value, grow as their path to a power."""
    return Curve((1 - power) / (2 * power - 1) / value)
