"""Values that are not line integrals: transmission, or line integrals with a flipped sign."""

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.preparation.evidence import Mistake, merged, middle, spread, steadied

_LEAST_AIR = 0.02  # the share of the rays that must pass beside the domain, to show air's level
_LEAST_OPEN_BEAM = 0.7  # below this, a level in air is a flat at the wrong level
_DEEPEST_FLAT = -0.35  # and so is a level down to this


def wrong_values(geometry: Geometry, rays: Array) -> Mistake | None:
    """Line integrals rise from 0 in air, and grow with a ray's path. These values do not."""
    kept = spread(len(rays), 64)
    geometry, count = geometry.of_sources(kept), 1 + rays.shape[1] // 256
    values = steadied(merged(rays[kept], count), 3)
    measured = np.isfinite(values)
    if measured.sum() < 100:
        return None
    beside = measured & (merged(geometry.chords(), count) == 0)
    low, high = np.quantile(values[measured], [0.005, 0.995])
    air = float(np.median(values[beside])) if beside.sum() > _LEAST_AIR * measured.sum() else None
    if air is not None and _only_below(values - _levels(values, beside, air), beside):
        if air > _LEAST_OPEN_BEAM and low > -0.05 * air and _even(values[beside], air):
            return _transmission(air, f"air reads {air:.3g}, and the object less", fatal=True)
        if abs(air) < 0.2 * -low and not _may_be_voids(geometry, values[~beside] < 0.1 * low):
            return _NEGATED
    typical = np.median(values[measured])
    if typical < _DEEPEST_FLAT and high < 0.1 * -low and np.mean(values < 0.1 * low) > 0.6:
        return _NEGATED
    if low < -0.05 * high or high <= 0:
        return None
    secant = merged(np.hypot(1, geometry.slopes()), count)
    for scale in (1, 100):
        if 0.01 * scale < high < 1.1 * scale:
            if _ceiling(values[measured] / scale):
                return _transmission(scale, f"they end at {scale}, where many of them lie")
            if low > 0 and _wall(-np.log(np.maximum(values / scale, 1e-6)), secant):
                return _transmission(scale, "they fall where the path through the wall is longer")
    return None


_NEGATED = Mistake(
    "the object's line integrals are all below 0, so their sign seems to be flipped: import them "
    "with --values negated, unless they are differences from a denser object"
)


def _transmission(scale: float, sign: str, fatal: bool = False) -> Mistake:
    if 1.3 < scale < 70 or scale > 130:
        kind, remedy = "intensities", "import them with --flat"
    else:
        kind = "transmission" + " in percent" * (scale > 2)
        remedy = "import them with --values transmission"
    return Mistake(
        f"the values are {kind}, not line integrals ({sign}): {remedy}, to take the logarithm",
        fatal,
    )


def _levels(values: Array, beside: np.ndarray, air: float) -> Array:
    """Each exposure's level in air, which flicker moves."""
    levels = middle(np.where(beside, values, np.nan), axis=1)
    return np.where(beside.sum(axis=1) > 4, levels, air)[:, None]


def _even(values: Array, level: float) -> bool:
    return bool(np.quantile(np.abs(values - level), 0.75) < 0.15 * level)


def _only_below(relative: Array, beside: np.ndarray) -> bool:
    """Whether the shadows stand out from the noise in air, and next to none of them is positive."""
    noise = 5 * np.nanmedian(np.abs(relative[beside]))
    inside = relative[~beside & np.isfinite(relative)]
    below, above = np.maximum(-inside - noise, 0), np.maximum(inside - noise, 0)
    return bool(np.count_nonzero(below) > 0.03 * inside.size and below.sum() > 50 * above.sum())


def _may_be_voids(geometry: Geometry, shadow: np.ndarray) -> bool:
    """Scattered shadows in a flat domain: so do voids look, measured against sound wall."""
    return bool(geometry.domain.width > 1.6 * geometry.domain.height and shadow.mean() < 0.5)


def _ceiling(values: Array) -> bool:
    """Whether values pile up at 1, as air would, with a wide range below and nothing above."""
    top, under = np.mean(np.abs(values - 1) < 0.02), np.mean(np.abs(values - 0.9) < 0.06)
    balance = np.mean(values > 1.001) > 0.15 * top or np.mean(np.abs(values - 1) < 1e-3) > top / 2
    return bool(
        top > max(0.03, under)
        and balance
        and np.mean(values < 0.8) > 0.03
        and np.mean(values < 0.01) < 0.5 * top
    )


def _wall(paths: Array, secant: Array) -> bool:
    """Whether `paths` grow like the secant, both along the detector and along the source line."""
    if not np.mean(paths > 0.05) > 0.9 * np.isfinite(paths).mean():
        return False
    powers = []
    for axis in (0, 1):
        x, y = np.log(secant), np.log(np.maximum(paths, 0.05))
        x = np.where(np.isfinite(y), x, np.nan)
        x, y = (
            v - np.expand_dims(merged(v, v.shape[axis], axis).squeeze(axis), axis) for v in (x, y)
        )
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        if x.std() < 0.015:
            continue  # a panel that travels with the source sees the same slopes every time
        power = x @ y / (x @ x)
        powers.append(power if np.std(y - power * x) < 5 * x.std() else 0)
    return bool(powers) and all(0.55 < power < 1.4 for power in powers)
