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
_EDGE_BLUR = 0.008
# A change along a straight edge costs up to this many times one across it. The edge's direction is
# taken from a blur, and counts from a slope of about `_FAINT` times the one above.
_ALONG, _NORMAL_BLUR, _FAINT = 8.0, 0.012, 3.0
# The missing angles smear everything into upright streaks, so |n|² is less by this share there.
_UPRIGHT = 0.5
# The charge on |f| in air, and the share of the typical value at which it has halved.
_SPARSITY, _AIR = 30.0, 0.075
_AIR_BLUR = 0.01
# Images below the first sharpness are smooth, and reweighting would turn them into terraces.
_SMOOTH, _SHARP = 1.7, 1.8
_SHARPNESS_BLUR = 0.027
# Texture has slopes everywhere too, but a blur of one pilot cell changes it by these shares.
_SLOPES, _TEXTURE = 0.12, 0.16


def upward_scale(geometry: Geometry) -> float:
    """The factor on ∂f/∂y, which is less the less the rays see of it."""
    x, y = geometry.domain.centre
    seeing = geometry.source_x[geometry.sees(x, y)]
    first, last = np.arctan((x - (seeing if len(seeing) else geometry.source_x)[[0, -1]]) / y)
    angles = np.linspace(first, last, 64)
    seen = np.mean(np.sin(angles) ** 2) / np.mean(np.cos(angles) ** 2)
    return float(np.clip(seen**0.35, 0.4, 1))


def _differences(level: Level, image: Array, upward: float) -> tuple[Array, Array]:
    """Along the cells' level sides, and along their upright ones."""
    framed = np.zeros_like(image, shape=(*image.shape[:-2], *np.add(image.shape[-2:], 2)))
    framed[..., 1:-1, 1:-1] = image
    return np.diff(framed), np.diff(framed, axis=-2) * (upward / level.aspect)


def slopes(level: Level, image: Array, upward: float = 1.0) -> Array:
    """|∇f| in each cell, as the solver measures it."""
    x, y = (part**2 for part in _differences(level, image, upward))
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
    return max(float(np.interp(gathered, [_SMOOTH, _SHARP], [0, 1])), texture(image))


def texture(pilot: Array) -> float:
    """From 0 for an image of slopes or of large parts to 1 for one that is full of fine detail."""
    fine = np.linalg.norm(pilot - blurred(pilot, 1.0)) / (np.linalg.norm(pilot) or 1)
    return float(np.interp(fine, [_SLOPES, _TEXTURE], [0, 1]))


def edge_weights(level: Level, slope: Array, value: float) -> Array:
    """ρ for these slopes, which may be those from plane to plane."""
    slope = blurred(slope, max(1.0, _EDGE_BLUR / level.cell))
    return _EDGE + (_FLAT - _EDGE) * value / (value + slope)


def air_weights(level: Level, image: Array, value: float) -> Array:
    """s on the nodes, relative to the weight of the total variation."""
    nearby = blurred(np.abs(image), _AIR_BLUR / level.cell)
    return _SPARSITY * _AIR * value / (_AIR * value + nearby)


def normals(level: Level, image: Array, value: float, upward: float) -> tuple[Array, Array]:
    """n on the cells. It is longest where the slopes nearby are steep, and all point one way."""
    x, y = _differences(level, image / (2 * value * level.cell), upward)
    x, y = x[..., 1:, :] + x[..., :-1, :], y[..., 1:] + y[..., :-1]
    # The structure tensor, as its trace and as a vector at twice the slopes' angle.
    width = max(1.0, _NORMAL_BLUR / level.cell)
    total, cosine, sine = (blurred(t, width) for t in (x * x + y * y, x * x - y * y, 2 * x * y))
    size = np.sqrt(cosine**2 + sine**2)
    upright = np.maximum(cosine, 0) / (size + 1e-9)
    scale = (1 - 1 / _ALONG) * (1 - _UPRIGHT * upright) / (2 * (total + _FAINT**2))
    x, y = (np.sqrt(np.maximum(scale * part, 0)) for part in (size + cosine, size - cosine))
    return x, np.copysign(y, sine)
