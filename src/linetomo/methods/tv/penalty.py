"""The penalty's weights, taken from the image so far.

Plain total variation charges the same for a ramp as for a step, so it leaves blurred whatever the
missing angles do not show. Charging less where edges are, and more where the image is flat or
empty, is a step toward a concave penalty. Lengths here are shares of `frame.unit_length`.
"""

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.methods.tv.filters import blurred
from linetomo.methods.tv.solver import Level

# ρ falls from the first value in flat parts toward the second at edges. It is half way at a slope
# that would climb the object's typical value across the whole domain.
_FLAT, _EDGE = 7.0, 0.32
# Edges are found in a blur that narrows over the rounds, so that they are free to move at first.
_EDGE_BLURS = 0.02, 0.008
# The charge on |f| in air, and the share of the typical value at which it has halved.
_SPARSITY, _AIR = 30.0, 0.075
_AIR_BLUR = 0.01
# Images below the first sharpness are smooth, and reweighting would turn them into terraces.
_SMOOTH, _SHARP = 1.7, 1.8
_SHARPNESS_BLUR = 0.027
# Texture has slopes everywhere too, but a blur of one pilot cell changes it by these shares.
_SLOPES, _TEXTURE = 0.12, 0.16
# Total variation cuts a smooth slope into small terraces, which a blur of this width removes.
_TERRACE = 0.005


def upward_scale(geometry: Geometry) -> float:
    """The factor on ∂f/∂y, which is less the less the rays see of it."""
    x, y = geometry.domain.centre
    seeing = geometry.source_x[geometry.sees(x, y)]
    first, last = np.arctan((x - (seeing if len(seeing) else geometry.source_x)[[0, -1]]) / y)
    angles = np.linspace(first, last, 64)
    seen = np.mean(np.sin(angles) ** 2) / np.mean(np.cos(angles) ** 2)
    return float(np.clip(seen**0.35, 0.4, 1))


def slopes(level: Level, image: Array, upward: float = 1.0) -> Array:
    """|∇f| in each cell, as the solver measures it."""
    framed = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(1, 1)] * 2)
    x, y = np.diff(framed) ** 2, (np.diff(framed, axis=-2) * (upward / level.aspect)) ** 2
    corners = (a + b for a in (x[..., 1:, :], x[..., :-1, :]) for b in (y[..., 1:], y[..., :-1]))
    return np.asarray(sum(map(np.sqrt, corners))) / (4 * level.cell)


def typical_value(image: Array) -> float:
    """The value of the object, as weighted by itself; air does not count."""
    total = np.abs(image).sum()
    return float(np.sum(image**2) / total) if total else 0.0


def sharpness(level: Level, image: Array) -> float:
    """From 0 for a smooth image to 1 for texture, or one whose slopes gather in thin edges."""
    slope = slopes(level, image)
    spread = np.sum(slope * blurred(slope, _SHARPNESS_BLUR / level.cell))
    gathered = np.sum(slope**2) / spread if spread else 0
    fine = np.linalg.norm(image - blurred(image, 1.0)) / (np.linalg.norm(image) or 1)
    edged = np.interp(gathered, [_SMOOTH, _SHARP], [0, 1])
    return float(max(edged, np.interp(fine, [_SLOPES, _TEXTURE], [0, 1])))


def terrace_blur(sharp: float) -> float:
    """The width of the last blur, which only a smooth image gets."""
    return _TERRACE * (1 - sharp)


def edge_weights(
    level: Level, image: Array, value: float, upward: float, ramp: float = 1.0
) -> Array:
    """ρ on the cells. `ramp` runs from 0 to 1 over the rounds."""
    return slope_weights(level, slopes(level, image, upward), value, ramp)


def slope_weights(level: Level, slope: Array, value: float, ramp: float) -> Array:
    """ρ for these slopes, which may be those from plane to plane."""
    width = float(np.interp(ramp, [0, 0.8], _EDGE_BLURS))
    slope = blurred(slope, max(1.0, width / level.cell))
    return _EDGE + (_FLAT - _EDGE) * value / (value + slope)


def air_weights(level: Level, image: Array, value: float) -> Array:
    """s on the nodes, relative to the weight of the total variation."""
    nearby = blurred(np.abs(image), _AIR_BLUR / level.cell)
    return _SPARSITY * _AIR * value / (_AIR * value + nearby)
