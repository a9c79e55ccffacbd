"""What the rays say about themselves: their noise, their size, and whether they are negative."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from linetomo.core.geometry import Array, Geometry, Mask
from linetomo.methods.tv.filters import blurred, filtered, windows

_FOURTH_DIFFERENCE = np.array([1, -4, 6, -4, 1]) / np.sqrt(70)
_BINOMIAL = np.array([1, 4, 6, 4, 1]) / 16
_BANDS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8])
_LEAST_RAYS = 30
_ROOM, _WIDEST_BLUR = 1.5, 8.0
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
    def estimate(
        cls, geometry: Geometry, slices: Sequence[tuple[Array, Mask]], peak: float
    ) -> "NoiseCurve":
        """From the median of fourth differences along the detector, which edges hardly move.

        Detail as fine as the pixels looks like noise there. But it comes back in the next exposure,
        and noise does not, so differences between exposures give a cap. Those cannot see a pixel's
        own error, and the cap leaves room for it.
        """
        # Rays that are exactly zero were filled in, or carry no noise.
        known = [np.where(usable & (data != 0), data, np.nan) for data, usable in slices]
        along = cls._banded([_along_detector(data) for data in known], peak)
        across = cls._banded([_across_exposures(geometry, data) for data in known], peak)
        if along is None or across is None:
            return along or cls(np.zeros(1), np.zeros(1))
        return cls(along.signal, np.minimum(along.deviation, _ROOM * across.at(along.signal)))

    @classmethod
    def _banded(cls, parts: Sequence[tuple[Array, Array]], peak: float) -> "NoiseCurve | None":
        size, rough = (np.abs(np.concatenate(part, axis=None)) for part in zip(*parts, strict=True))
        size, rough = size[np.isfinite(rough)], rough[np.isfinite(rough)]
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


def _along_detector(data: Array) -> tuple[Array, Array]:
    """The signal, and what has the size of its noise."""
    return filtered(data, _BINOMIAL)[:, 2:-2], filtered(data, _FOURTH_DIFFERENCE)[:, 2:-2]


def _across_exposures(geometry: Geometry, data: Array) -> tuple[Array, Array]:
    """Likewise, following the shadow of the domain's middle as the source moves.

    Shadows from other depths slip against that one, so the exposures are blurred over the slip.
    """
    domain, pixels = geometry.domain, geometry.detector_x
    drift = 1 - geometry.detector_y / domain.centre[1]
    slip = np.median(np.diff(geometry.source_x)) * (1 - drift) * domain.height / domain.centre[1]
    width = float(np.clip(1.2 * slip / geometry.pitch, 1, _WIDEST_BLUR))
    smooth, moved = blurred(data, width, (1,)), drift * geometry.source_x - geometry.shifts
    five = np.full((max(len(data) - 4, 0), len(pixels), 5), np.nan)
    for first, k in np.ndindex(len(five), 5):
        places = pixels + moved[first + k] - moved[first + 2]
        five[first, :, k] = np.interp(places, pixels, smooth[first + k], np.nan, np.nan)
    # A Gaussian blur divides the variance of white noise by 2 √π times its width.
    return five @ _BINOMIAL, five @ _FOURTH_DIFFERENCE * np.sqrt(2 * np.sqrt(np.pi) * width)


def levelled(data: Array, share: Array, through: Mask) -> Array:
    """Each exposure, raised by as much as its rays beside the domain lie below zero."""
    beside = (share > 0) & ~through
    levels = [np.median(g[at]) if at.sum() >= 5 else 0 for g, at in zip(data, beside, strict=True)]
    return data - np.minimum(levels, 0)[:, None]


def is_negative(data: Array, usable: Mask, noise: NoiseCurve, peak: float) -> bool:
    """Whether stretches of several exposures lie further below 0 than noise and drift explain."""
    steady = np.median(windows(np.where(usable, data, 0), 3), axis=-1)
    smooth = filtered(steady, np.full(3, 1 / 3))
    below = smooth < -min(2.6 * float(noise.at(np.array(0.0))) + 0.025 * peak, 0.35 * peak)
    return bool(below.any(axis=1).sum() >= 2 and below.sum() > 5e-4 * usable.sum())
