"""What the rays do not show: where the arc ends, and an image without the penalty's guesses."""

import numpy as np

from linetomo.core.geometry import Array, Geometry, Mask
from linetomo.methods.tv.filters import blurred
from linetomo.methods.tv.misfit import Misfit
from linetomo.methods.tv.penalty import typical_value

# The share of each place's angles that counts as an end of its arc.
_END = 0.2
# Shapes wider than this share of the unit length are kept, seen or not.
_BLUR = 1 / 15
# Air stays air: it is where a blur of this width is below this share of the typical value.
_AIR_BLUR, _AIR = 0.02, 0.3
_STEPS = 40


def arc_ends(geometry: Geometry) -> tuple[Mask, Mask]:
    """The rays at the first and at the last angles of those that pass their place at half height.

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
    place = (np.arctan(slopes) - low) / np.maximum(high - low, 1e-9)
    return place <= _END, place >= 1 - _END


def unguessed(misfit: Misfit, image: Array, lower: Array | float, upper: Array | float) -> Array:
    """An image within the bounds that has the same rays, and no other detail.

    It is accelerated SIRT from a blur of the image, which adds only what the rays show.
    """
    level, share = misfit.level, misfit.share
    nearby = blurred(np.abs(image), _AIR_BLUR / level.cell)
    filled = np.minimum(nearby / (_AIR * typical_value(image) or 1), 1) + 1e-3
    rays, lengths = level.project(image), level.project(filled)
    per_ray = (share * (lengths > 1e-3 * lengths.max()) / (lengths + 1e-30)).astype(rays.dtype)
    per_node = filled / (level.back_project(share) + 1e-30)
    width = _BLUR / level.cell
    image = ahead = filled * blurred(image, width) / blurred(filled, width)
    for k in range(_STEPS):
        step = per_node * level.back_project(per_ray * (rays - level.project(ahead)))
        before, image = image, np.clip(ahead + step, lower, upper)
        ahead = image + k / (k + 3) * (image - before)
    return image
