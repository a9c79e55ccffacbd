"""The weight of each ray: one over the variance of its noise and of the model's error."""

from dataclasses import dataclass

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.methods.tv.binning import Binning
from linetomo.methods.tv.filters import blurred, filtered
from linetomo.methods.tv.frame import grid_of
from linetomo.methods.tv.noise import NoiseCurve, is_negative, levelled, peak_of
from linetomo.methods.tv.solver import Level

# The noise is measured at this resolution, whatever the result's. Merging pixels first also takes
# in noise that neighbouring pixels share.
_NOISE_CELLS = 150
# No ray is trusted beyond this share of the peak, nor beyond this share of the projection's
# curvature, which is large where a ray grazes an edge that the grid cannot follow.
_FLOOR, _GRAZING = 0.0015, 0.18
# That error is spread over this many rays, lest those beside a thin part squeeze it thinner still.
_GRAZING_BLUR = 2.5
# A ray that misses the image by more standard deviations than this counts as an outlier.
_OUTLIER = 5.0
_MEAN = [1 / 3] * 3


@dataclass(frozen=True, eq=False)
class Statistics:
    """What typical slices of a scan show before any image is made.

    `noise` holds for groups of `pixels`. `spread` is the root mean square error of such a group,
    and `typical` the line integral of a typical ray through the object.
    """

    noise: NoiseCurve
    pixels: int
    peak: float
    typical: float
    spread: float
    negative: bool

    @classmethod
    def of(cls, geometry: Geometry, samples: list[Array]) -> "Statistics":
        binning = Binning(geometry, grid_of(geometry.domain, _NOISE_CELLS))
        through = binning.geometry.chords() > 0
        binned = [binning.apply(rays) for rays in samples]
        slices = [(data, (share > 0) & through) for data, share in binned]
        data, usable = (np.vstack(parts) for parts in zip(*slices, strict=True))
        peak = peak_of(data, usable)
        noise = NoiseCurve.estimate(binning.geometry, slices, peak)
        size = np.minimum(np.abs(filtered(data, _MEAN)), 1.5 * peak)[usable]
        return cls(
            noise,
            binning.size,
            peak,
            typical=float(np.sum(size**2) / np.sum(size)) if peak else 0.0,
            spread=float(np.sqrt(np.mean(noise.at(size) ** 2) + (_FLOOR * peak) ** 2)),
            negative=any(
                is_negative(levelled(data, share, through), (share > 0) & through, noise, peak)
                for data, share in binned
            ),
        )


class Misfit:
    """One slice on one level: its binned `data`, and their weights.

    A plane of a volume may have only a share of the typical one's rows, its `fullness`.
    """

    def __init__(
        self, level: Level, rays: Array, statistics: Statistics, fullness: Array | float = 1.0
    ) -> None:
        self.level, self.peak = level, statistics.peak
        self.data, share = level.binning.apply(rays)
        self.share = share * level.through
        self._smooth = filtered(self.data, _MEAN)
        self._noise = (
            statistics.noise.at(self._smooth) ** 2
            * statistics.pixels
            / level.binning.size
            / fullness
        )
        self._around = np.maximum(blurred(self.share, 1.0), 1e-6)
        # Rays that lie closer together than a cell share one error of the model.
        geometry = level.geometry
        spacing = geometry.pitch * geometry.domain.centre[1] / geometry.detector_y
        self._crowding = level.grid.x_step * np.hypot(1, geometry.slopes()) / spacing

    def weights(self, image: Array | None = None, data: Array | None = None) -> Array:
        """The weights, refined by an image if there is one that fits `data`."""
        projection = self._smooth if image is None else self.level.project(image)
        curvature = blurred(filtered(projection, [1, -2, 1]) ** 2, _GRAZING_BLUR, (-1,))
        model = (_FLOOR * self.peak) ** 2 + _GRAZING**2 * curvature
        variance = self._noise + self._crowding * model
        if image is not None:
            residual = projection - (self.data if data is None else data)
            # What a ray's neighbours in other exposures miss too is detail that is still to come.
            lonely = residual - blurred(self.share * residual, 1.0) / self._around
            variance = np.maximum(variance, (lonely / _OUTLIER) ** 2)
        return self.share / variance
