"""How far to trust an image: the spread of others, from fewer rays or with another penalty.

Nothing here knows the solver. It is run once for each of the `variants`, and `spread` takes the
images, of a slice or of a volume.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from linetomo.core.geometry import Array, Geometry, Mask
from linetomo.methods.tv.filters import blurred
from linetomo.methods.tv.recipe import Choices

# The share of each place's angles that is taken from either end, and the factor on the weight.
_END, _WEIGHT = 0.2, 5.0
# How much each variant counts. Only the last shows what the penalty's reweighting has guessed.
_COUNTS = (1, 1, 1, 1, 1, 3)
# The error over the variants' root mean square difference (benchmarks/tv_uncertainty.py).
_SCALE = 1.5
# An error is as likely a cell to the side of where a variant happened to show it.
_BLUR = 1.5


@dataclass(frozen=True, eq=False)
class Variant:
    """The rays [source, detector] that are `kept`, and a `factor` on the weight.

    A `plain` penalty is the same everywhere and in every direction.
    """

    kept: Mask
    factor: float = 1.0
    plain: bool = False

    def rays(self, rays: Array) -> Array:
        """Rays [..., source, detector] on the geometry that `variants` was given."""
        return np.where(self.kept, rays, np.nan)

    def choices(self, choices: Choices) -> Choices:
        choices = replace(choices, strength=choices.strength * self.factor)
        return replace(choices, value=0.0, upward=1.0) if self.plain else choices


def variants(geometry: Geometry) -> list[Variant]:
    """Without either end of the angles, from every other exposure, and with other penalties."""
    place, every = _place_in_arc(geometry), np.ones(geometry.shape, dtype=bool)
    even = every & (np.arange(len(every))[:, None] % 2 == 0)
    parts = [Variant(kept) for kept in (place > _END, place < 1 - _END, even)]
    return [
        *parts,
        Variant(every, _WEIGHT),
        Variant(every, 1 / _WEIGHT),
        Variant(every, plain=True),
    ]


def _place_in_arc(geometry: Geometry) -> Array:
    """Each ray's angle from 0 to 1, among those that pass the same place half way up the domain.

    Under a detector that travels, the ends of the source line are not the ends of a place's arc.
    """
    y, top, sources = geometry.domain.centre[1], geometry.detector_y, geometry.source_x
    slopes, (first, last) = geometry.slopes(), geometry.ends(0.5)
    x = sources[:, None] + slopes * y
    places = np.linspace(x.min(), x.max(), 512)[:, None]
    hit, angles = sources + (places - sources) * top / y, np.arctan((places - sources) / y)
    seen = (hit >= first) & (hit <= last)
    seen |= ~seen.any(axis=1, keepdims=True)
    low, high = (
        np.interp(x, places[:, 0], ends)
        for ends in (angles.min(1, where=seen, initial=2), angles.max(1, where=seen, initial=-2))
    )
    return (np.arctan(slopes) - low) / np.maximum(high - low, 1e-9)


def spread(image: Array, others: Iterable[Array]) -> Array:
    """The expected size of the error at each node of `image`, whose last axes are y and x.

    `others` are the images of the `variants`, in their order.
    """
    squares = np.zeros_like(image)
    for count, other in zip(_COUNTS, others, strict=True):
        squares += count * (other - image) ** 2
    return _SCALE * np.sqrt(blurred(squares / sum(_COUNTS), _BLUR, (-2, -1)))


@dataclass
class Tally:
    """The norms of images and of their uncertainties. Threads may add to it, in any order."""

    _parts: list[tuple[float, float]] = field(default_factory=list)

    def add(self, image: Array, uncertainty: Array) -> None:
        self._parts.append((float(np.nansum(image**2)), float(np.nansum(uncertainty**2))))

    def findings(self) -> dict[str, float]:
        """`estimated_error`, if anything was added."""
        if not self._parts:
            return {}
        size, error = map(math.fsum, zip(*self._parts, strict=True))
        return {"estimated_error": math.sqrt(error / size) if size else float(error > 0)}
