"""What the rays say about themselves: their noise, their size, and whether they are negative."""

from dataclasses import dataclass

import numpy as np

from linetomo.core.geometry import Array, Mask
from linetomo.methods.tv.filters import filtered, windows

_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16
_BANDS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
_LEAST_RAYS = 30
_MEDIAN_OF_NORMAL = 0.6745


def peak_of(data: Array, usable: Mask) -> float:
    """The size of the larger line integrals, which a few stray rays do not change."""
    sizes = np.abs(data[usable & (data != 0)])
    if not sizes.size:
        return 0.0
    steady = np.abs(np.median(windows(data, 3), axis=-1))[usable]
    significant = steady[steady > 0.1 * np.quantile(steady, 0.9995)]
    return float(np.quantile(significant if significant.size else sizes, 0.99))


@dataclass(frozen=True, eq=False)
class NoiseCurve:
    """The noise's standard deviation against the size of the signal.

    A curve with no formula suits proportional, additive and counting noise alike.
    """

    signal: Array
    deviation: Array

    @classmethod
    def estimate(cls, data: Array, usable: Mask, peak: float) -> "NoiseCurve":
        """From the median of fourth differences along the detector, which edges hardly move.

        Pixels so coarse that the signal itself looks rough get a cap from differences between
        exposures. Those cannot see a pixel's own error, so the cap leaves room for it.
        """
        along, across = (cls._along(axis, data, usable, peak) for axis in (1, 0))
        if along is None or across is None:
            return along or cls(np.zeros(1), np.zeros(1))
        return cls(along.signal, np.minimum(along.deviation, 1.5 * across.at(along.signal)))

    @classmethod
    def _along(cls, axis: int, data: Array, usable: Mask, peak: float) -> "NoiseCurve | None":
        # Rays that are exactly zero were filled in, or carry no noise.
        inside = np.asarray(windows(usable & (data != 0), 5, axis).all(axis=-1))
        np.moveaxis(inside, axis, 0)[[0, 1, -2, -1]] = False
        size = np.abs(filtered(data, _BINOMIAL, axis))[inside]
        rough = np.abs(filtered(data, _FOURTH_DIFFERENCE, axis))[inside]
        band = np.searchsorted(peak * _BANDS, size)
        groups = [band == k for k in np.unique(band) if np.sum(band == k) >= _LEAST_RAYS]
        if not groups:
            return None
        deviation = np.array([np.median(rough[group]) for group in groups]) / _MEDIAN_OF_NORMAL
        # Noise does not fall as the signal rises; what seems so is the edge of a shadow.
        deviation = np.minimum.accumulate(deviation[::-1])[::-1]
        return cls(np.array([np.median(size[group]) for group in groups]), deviation)

    def at(self, signal: Array) -> Array:
        """The standard deviation of rays with this signal."""
        return np.interp(np.abs(signal), self.signal, self.deviation)


def is_negative(data: Array, usable: Mask, noise: NoiseCurve, peak: float) -> bool:
    """Whether stretches of several exposures lie further below 0 than noise and drift explain."""
    steady = np.median(windows(np.where(usable, data, 0), 3), axis=-1)
    smooth = filtered(steady, np.full(3, 1 / 3))
    below = smooth < -min(2.6 * float(noise.at(np.array(0.0))) + 0.025 * peak, 0.35 * peak)
    return bool(below.any(axis=1).sum() >= 2 and below.sum() > 5e-4 * usable.sum())
