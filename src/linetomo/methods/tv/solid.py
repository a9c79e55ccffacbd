"""One material's level and curve, from the rays that cross its outline and meet no void.

No ray passes more material than its chord of the outline is long, and those through solid parts
pass just that much. So the shortest chord that gives each g traces the beam's curve.
"""

import numpy as np

from linetomo.core.geometry import Array
from linetomo.methods.tv.misfit import Misfit
from linetomo.methods.tv.outline import Outline
from linetomo.methods.tv.recipe import Material

# Bands of g over the peak. Shorter paths depend too much on just where the outline runs.
_BANDS = np.linspace(0.3, 1, 16)
_SHORTEST, _LEAST_RAYS = 0.02, 4
# The curve counts if this share of the bands, and of all rays, lies this close to it.
_BANDS_ON_IT, _RAYS_ON_IT, _CLOSE = 0.5, 0.1, 0.02


def from_solid_rays(
    outline: Outline, misfit: Misfit, upper: float, *, curved: bool
) -> Material | None:
    """The material, or None if too few rays are solid. A finite `upper` is its level."""
    from scipy.optimize import linprog

    chords = misfit.level.project(outline.cover(misfit.level.grid))
    u = misfit.data / misfit.peak
    used = (misfit.share > 0) & (u > _BANDS[0]) & (u < _BANDS[-1]) & (chords > 0)
    u, ratio = u[used], chords[used] / u[used]
    band = np.searchsorted(_BANDS, u)
    groups = [band == k for k in np.unique(band) if np.sum(band == k) >= _LEAST_RAYS]
    if len(groups) < len(_BANDS) / 2:
        return None
    # chord/u = (1 + square·u + cube·u²)·peak/level, along the lower quartile of the bands.
    powers = _powers(np.array([u[group].mean() for group in groups]))
    least = np.array([np.quantile(ratio[group], _SHORTEST) for group in groups])
    first = (misfit.peak / upper,) * 2 if np.isfinite(upper) else (0, None)
    bend = (0, None if curved else 0)
    costs = np.repeat([0, 1, 3], [3, len(least), len(least)])  # the curve, and misses either way
    matrix = np.hstack([powers, np.eye(len(least)), -np.eye(len(least))])
    bounds = [first, bend, bend, *[(0, None)] * (2 * len(least))]
    fit = linprog(costs, A_eq=matrix, b_eq=least, bounds=bounds)
    if not fit.success or (curve := fit.x[:3])[0] <= 0:
        return None
    bands = np.mean(np.abs(least / (powers @ curve) - 1) < _CLOSE)
    rays = np.mean(np.abs(ratio / (_powers(u) @ curve) - 1) < _CLOSE)
    if bands < _BANDS_ON_IT or rays < _RAYS_ON_IT:
        return None
    return Material(*(np.array([misfit.peak, *curve[1:]]) / curve[0]).tolist())


def _powers(u: Array) -> Array:
    return u[:, None] ** np.arange(3)
