"""A collimator's blades in the picture: a dark border whose edge no object could cast."""

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.preparation.evidence import Mistake, middle, spread, steadied

_LEAST_STEP = 0.7  # in the line integral: a blade stops at least half of the beam
_PENUMBRA = 0.04  # of the detector's width


def collimated(geometry: Geometry, rays: Array, views: Array | None) -> Mistake | None:
    """Blades at the ends of the row `rays`, or at those of `views[view, row, column]`."""
    kept = spread(len(rays), 48)
    geometry, rays, columns = geometry.of_sources(kept), rays[kept], rays.shape[1]
    left, right = (_covered(lines) for lines in (rays, rays[:, ::-1]))
    first, last = _still(left, columns), _still(right, columns)
    rows, top, bottom = 1, 0, 0
    if views is not None:
        profiles, rows = middle(views, axis=2), views.shape[1]
        bottom, top = (
            _rows_covered(v, p) for v, p in ((views, profiles), (views[:, ::-1], profiles[:, ::-1]))
        )
    if first or last or top or bottom:
        return Mistake(
            "a collimator shades the detector's border, which is dark in every exposure: cut it "
            f"off with --crop {top} {rows - bottom} {first} {columns - last}, or set it to NaN"
        )
    # Blades that are fixed to the source cut the beam at one angle.
    travel = (geometry.source_x - geometry.shifts) / geometry.pitch
    if _follows(left - travel, travel, columns) or _follows(right + travel, travel, columns):
        return Mistake(
            "a collimator's shadow travels with the source across the detector: set the rays "
            "behind its blades to NaN, or import with one flat for each exposure"
        )
    return None


def _covered(lines: Array) -> Array:
    """How many pixels at the start of each line are dark up to a sharp edge. NaN if none are."""
    count = lines.shape[1]
    if count < 16 or not np.isfinite(lines[:, :3]).any():
        return np.full(len(lines), np.nan)
    # Counts behind a blade may fall to the dark level, and so be lost.
    values = steadied(np.where(np.isfinite(lines), lines, np.inf), 5)
    level = float(np.nanquantile(lines[:, :3], 0.7))
    light = values < level - max(_LEAST_STEP, 0.2 * level)
    edge, reach, line = (
        light.argmax(axis=1),
        max(2, round(_PENUMBRA * count)),
        np.arange(len(lines)),
    )
    inner = values[line[:, None], np.minimum(edge[:, None] + np.arange(reach + 1), count - 1)]
    floor = inner.min(axis=1)
    outer = middle(np.where(np.arange(count) < edge[:, None], lines, np.nan), axis=1)
    before = values[line, np.maximum(edge - reach, 0)]
    step = outer - floor
    sharp = (
        (edge >= 3)
        & (outer > _LEAST_STEP)
        & (step > np.maximum(_LEAST_STEP, 0.25 * outer))
        & (before > outer - step / 3)
    )
    end = edge + (inner <= (floor + 0.02 * step)[:, None]).argmax(axis=1)
    return np.where(sharp, end, np.nan)


def _still(covered: Array, count: int) -> int:
    """The width of a border that is the same in most exposures, or 0."""
    found = covered[np.isfinite(covered)]
    near = (
        found[np.abs(found - np.median(found)) <= 1 + _PENUMBRA * count / 2]
        if found.size
        else found
    )
    return int(np.ceil(np.median(near))) if len(near) >= max(3, 0.7 * len(covered)) else 0


def _rows_covered(views: Array, profiles: Array) -> int:
    """As `_still`, for rows. The edge of a level plate stands still too, but is seen through."""
    count = _still(_covered(profiles), profiles.shape[1])
    if not count:
        return 0
    border, rest = views[:, : max(1, count // 2)], views[:, count:]
    low, level = np.nanquantile(border, [0.1, 0.5])
    opaque = level > max(4, np.nanquantile(rest, 0.5) + 2) and low > 0.7 * level
    return count if opaque else 0


def _follows(edges: Array, travel: Array, count: int) -> bool:
    """Whether edges, measured from the source, stay in place while it travels a long way."""
    found = np.isfinite(edges)
    if found.sum() < max(5, 0.2 * len(edges)):
        return False
    slack = 1 + _PENUMBRA * count / 4
    near = np.abs(edges - np.median(edges[found])) <= slack
    return bool(near.sum() >= 0.8 * found.sum() and np.ptp(travel[near]) > 10 * slack)
