"""What the rays say about themselves: their noise, their size, and whether they are negative."""

from dataclasses import dataclass

import numpy as np

from linetomo.geometry import Array, Mask
from linetomo.tv.filters import filtered, windows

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

        Rays that are exactly zero are left out: they were filled in, or carry no noise.
        """
        inside = np.asarray(windows(usable & (data != 0), 5).all(axis=-1))
        inside[:, :2] = inside[:, -2:] = False
        size = np.abs(filtered(data, _BINOMIAL))[inside]
        rough = np.abs(filtered(data, _FOURTH_DIFFERENCE))[inside]
        band = np.searchsorted(peak * _BANDS, size)
        groups = [band == k for k in np.unique(band) if np.sum(band == k) >= _LEAST_RAYS]
        if not groups:
            return cls(np.zeros(1), np.zeros(1))
        deviation = np.array([np.median(rough[group]) for group in groups]) / _MEDIAN_OF_NORMAL
        # Noise does not fall as the signal rises; what seems so is the edge of a shadow.
        deviation = np.minimum.accumulate(deviation[::-1])[::-1]
        return cls(np.array([np.median(size[group]) for group in groups]), deviation)

    def at(self, signal: Array) -> Array:
        """The standard deviation of rays with this signal."""
        return np.interp(np.abs(signal), self.signal, self.deviation)


def is_negative(data: Array, usable: Mask, noise: NoiseCurve, peak: float) -> bool:
    """Whether stretches of several exposures lie further below 0 than noise and drift explain."""
    steady = np.median(windows(np.where(usable, data, 0), 5), axis=-1)
    smooth = filtered(steady, np.full(3, 1 / 3))
    below = smooth < -(2.5 * noise.at(smooth) + 0.025 * peak)
    return bool(below.any(axis=1).sum() >= 2 and below.sum() > 5e-4 * usable.sum())
