"""The beam's brightness against its direction, which moves over the detector with the source.

From a point source it falls as the cube of the ray's cosine. A real tube adds a slope to one side
(the heel effect) and a bend of its own, so the shape is fitted, with that cube as a first guess.
Directions are given as dx/dy and dz/dy, which broadcast against the counts.
"""

from collections.abc import Callable

import numpy as np

from linetomo.core.geometry import Array
from linetomo.preparation import robust

Shape = Callable[[Array, Array], Array]

# For each of the `_terms`: the first guess, and how far a real beam may be from it.
_GUESS = np.array([0, -3.0, 0, 0, 0])
_TUBE, _THROUGH_WALL = np.array([100, 2, 0.3, 0.3, 0.5]), np.array([100, 10, 0.3, 0.3, 10])
_MOST_RAYS = 20_000


def _terms(across: Array, up: Array) -> list[Array]:
    """The logarithm of the brightness is a sum of these."""
    path = np.sqrt(1 + across**2 + up**2)
    return [np.ones(path.shape), np.log(path), across / path, up / path, path - 1 - np.log(path)]


def _fitted(
    counts: Array, across: Array, up: Array, freedom: Array, share: float
) -> tuple[Array, float]:
    """The terms' weights through the `share` of the counts that lie nearest, and their distance."""
    counts, across, up = (a.ravel() for a in np.broadcast_arrays(counts, across, up))
    used = np.flatnonzero(counts > 0)
    if not len(used):
        return _GUESS, np.inf
    if len(used) > _MOST_RAYS:
        used = np.random.default_rng(0).choice(used, _MOST_RAYS)
    design, logs = np.array(_terms(across[used], up[used])).T, np.log(counts[used])
    weights = _GUESS.copy()
    weights[0] = np.median(logs - design @ weights)
    for near in [*np.linspace(0.9, share, 10), *[share] * 10]:
        residual = logs - design @ weights
        width = max(1.5 * float(np.quantile(np.abs(residual), near)), 1e-5)
        pull = design.T * np.exp(-0.5 * np.minimum(np.abs(residual) / width, 30) ** 2) / width**2
        normal = pull @ design + np.diag(freedom**-2.0)
        weights = weights + np.linalg.solve(
            normal, pull @ residual - (weights - _GUESS) / freedom**2
        )
    return weights, width


def _shape(weights: Array) -> Shape:
    return lambda across, up: np.exp(
        sum(w * t for w, t in zip(weights, _terms(across, up), strict=True))
    )


def of_flat(flat: Array, across: Array, up: Array) -> Shape:
    """The beam in a flat. The pixels' gains, dead pixels and shadows are left out of it."""
    return _shape(_fitted(flat, across, up, _TUBE, 0.7)[0])


def typical(counts: Array, across: Array, up: Array) -> Shape:
    """The count on which most rays of each direction gather: that of air, or of a sound wall."""
    return _shape(_fitted(counts, across, up, _THROUGH_WALL, 0.25)[0])


def place_of(flat: Array, across: Array, up: Array, scanned: Array) -> float | None:
    """What must be added to `across` for a flat to show a beam's fall-off, if it shows one.

    It is looked for around the values that were `scanned`.
    """
    flat, across = (a[..., :: 1 + flat.shape[-1] // 200] for a in (flat, across))
    if not np.any(flat > 0):
        return None
    logs = np.log(np.where(flat > 0, flat, np.nan))

    def misfit(place: float) -> float:
        residual = (logs - _GUESS[1] * _terms(across + place, up)[1]).ravel()
        return float(robust.spread(residual - robust.quantile(residual)))

    places = np.linspace(min(scanned.min(), 0), max(scanned.max(), 0), 41)
    for _ in range(3):
        best = min(places, key=misfit)
        places = best + (places[1] - places[0]) * np.linspace(-1, 1, 11)
    level = robust.spread((logs - robust.quantile(logs.ravel())).ravel())
    return float(best) if misfit(best) < 0.8 * level else None


def scatter(counts: Array, flat: Array, across: Array, up: Array) -> float:
    """How loosely the line integrals by a flat gather on air or on a sound wall."""
    with np.errstate(divide="ignore", invalid="ignore"):
        rays = np.log(np.where(counts > 0, flat / counts, np.nan))
    paths = 1, np.sqrt(1 + across**2 + up**2)
    return min(float(robust.densest((rays / path).ravel())[1]) for path in paths)


def differ(flats: Array) -> bool:
    """Whether `flats[row, flat, column]` differ from one another by more than their noise."""
    change = np.nan_to_num(flats - flats.mean(axis=1, keepdims=True))
    run = min(16, change.shape[-1])
    runs = change[..., : change.shape[-1] // run * run].reshape(*change.shape[:2], -1, run)
    noise = np.mean(np.diff(change) ** 2) / 2 if run > 1 else 0
    return bool(run * np.mean(runs.mean(axis=-1) ** 2) > 3 * noise)
