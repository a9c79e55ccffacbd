"""What went wrong from one exposure to the next, found together with the curve of the response.

Each fault is a few patterns on the rays. It is believed only if taking it out leaves clearly less
over, of what no object explains, than its number of parameters would by chance.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.preparation import hardening
from linetomo.preparation.consistency import NOISE_LEFT, Leftover, Objects, groups
from linetomo.preparation.robust import peak_of
from linetomo.preparation.rows import Row
from linetomo.preparation.slab import Sound
from linetomo.projection.rays import filled

# In the order in which they are doubted. The first three add to the level of an exposure.
FAULTS = ("hardening", "shake", "flicker", "drift", "level")
# A fault must explain this many times what chance gives it, and this share of what is left over.
_CHANCE, _SHARE = 4.0, 0.3
# Smaller faults do no harm: levels as a share of the peak, and shifts as a share of a pixel.
_LEAST_LEVEL, _LEAST_SHIFT = 0.003, 0.12
_SHARED = 5  # the curve's three terms, and two for the sound part of a wall


@dataclass(frozen=True, eq=False)
class Found:
    """The `faults` believed, what each exposure is too high by, and where its detector stood.

    `unexplained` is the share of the rays that no object gives, with the faults as they are.
    """

    faults: set[str]
    levels: Array
    shifts: Array
    curve: hardening.Curve
    unexplained: float


@dataclass(frozen=True, eq=False)
class _Fit:
    left: float
    parameters: float
    levels: Array
    shifts: Array
    weights: Array


def find(row: Row, wall: Sound | None, tried: Collection[str], sure: Collection[str]) -> Found:
    """Which of the faults `tried` a row has. Those that are `sure` need no new evidence."""
    geometry, rays, path = row.geometry, row.rays, row.path
    known, complete = np.isfinite(rays).astype(float), filled(geometry, rays)
    signal = complete if wall is None else complete - wall(path)
    peak, nothing = peak_of(signal), np.zeros(len(rays))
    leftovers = []
    if peak:
        shared = [*hardening.powers(signal, peak), path, path**2]
        separate = [np.ones(rays.shape), np.gradient(complete, geometry.detector_x, axis=1)]
        for exposures in groups(geometry):
            objects = Objects(row, exposures, endless=wall is not None)
            leftovers.append(objects.leftover(signal, known, shared, separate, peak))
    if not (usable := [leftover for leftover in leftovers if leftover is not None]):
        return Found(set(), nothing, nothing, hardening.Curve(), 0.0)

    model = _Model(usable, geometry, peak, wall is not None)
    faults = {*tried, *sure}
    for fault in FAULTS:
        if fault in faults and fault not in sure and not model.needs(fault, faults):
            faults.remove(fault)
    fit = model.fit(faults)
    curve = hardening.Curve(fit.weights[1] / peak, fit.weights[2] / peak**2)
    return Found(faults, fit.levels, fit.shifts, curve, model.unexplained())


class _Model:
    def __init__(
        self, leftovers: list[Leftover], geometry: Geometry, peak: float, wall: bool
    ) -> None:
        self._leftovers, self._geometry, self._peak, self._wall = leftovers, geometry, peak, wall
        self._freedom = sum(leftover.freedom for leftover in leftovers)
        self._residual = np.concatenate([leftover.residual for leftover in leftovers])
        share = np.concatenate([leftover.signal for leftover in leftovers]).clip(0) / peak
        slopes = np.array([np.ones(len(share)), 2 * share, 3 * share**2])
        weight = self._residual**2 + 1e-12
        self._noise = (slopes * weight) @ slopes.T / weight.sum()
        self._fits: dict[frozenset[str], _Fit] = {}

    def unexplained(self) -> float:
        excess = np.sum(self._residual**2) - 2 * NOISE_LEFT * len(self._residual)
        return float(
            np.sqrt(max(excess, 0) / sum(np.sum(each.values**2) for each in self._leftovers))
        )

    def needs(self, fault: str, faults: set[str]) -> bool:
        """Whether the rays give evidence of a fault, beside the others."""
        full, less = self.fit(faults), self.fit(faults - {fault})
        # Where more is left over than noise would leave, chance explains more too.
        unit = max(1.0, full.left / (NOISE_LEFT * len(self._residual)), full.left / self._freedom)
        chance = _CHANCE * (full.parameters - less.parameters + 6) * unit
        if fault == "shake":
            large = float(np.std(full.shifts)) > _LEAST_SHIFT * self._geometry.pitch
        else:
            change = np.sqrt(np.mean((full.levels - less.levels) ** 2))
            large = fault == "hardening" or change > _LEAST_LEVEL * self._peak
        return bool(large and less.left - full.left > max(chance, _SHARE * full.left))

    def fit(self, faults: set[str]) -> _Fit:
        """The least squares. A fault that differs in every exposure gets the spread it shows."""
        if (key := frozenset(faults)) not in self._fits:
            spreads = np.array([0.1 * self._peak, 2 * self._geometry.pitch])
            for _ in range(2 if faults & {"flicker", "shake"} else 1):
                self._fits[key] = fit = self._solved(faults, spreads)
                spreads = np.maximum([np.std(fit.levels), np.std(fit.shifts)], 1e-3 * spreads)
        return self._fits[key]

    def _solved(self, faults: set[str], spreads: Array) -> _Fit:
        gram, parameters, solutions = np.zeros((3, 3)), 0.0, []
        for leftover in self._leftovers:
            basis, prior = self._basis(leftover.exposures, faults, spreads)
            normal, pull = basis.T @ leftover.gram @ basis, basis.T @ leftover.gram[:, :3]
            inverse = np.linalg.inv(normal + np.diag(prior))
            gram += leftover.gram[:3, :3] - pull.T @ inverse @ pull
            parameters += float(np.sum(inverse * normal))
            solutions.append(basis[_SHARED:] @ (inverse @ pull))
        weights, left = np.array([1.0, 0, 0]), gram[0, 0]
        if "hardening" in faults:
            weights, left = hardening.most_consistent(gram, self._noise)
        levels, shifts = found = np.zeros((2, len(self._geometry.source_x)))
        for leftover, solution in zip(self._leftovers, solutions, strict=True):
            found[:, leftover.exposures] = (solution @ weights).reshape(2, -1)
            if self._wall:  # the level that they share cannot be told from the wall's
                levels[leftover.exposures] -= levels[leftover.exposures].mean()
        return _Fit(max(left, 0), parameters, levels, shifts / (self._noise[0] @ weights), weights)

    def _basis(
        self, exposures: np.ndarray, faults: set[str], spreads: Array
    ) -> tuple[Array, Array]:
        """The faults' patterns, as columns over a leftover's, and the precision of their priors."""
        count, loose = len(exposures), (3 * self._peak) ** -2
        trends = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), 3)
        # A shift in proportion to the source's position is a wrong depth, which no scan can show.
        sources = self._geometry.source_x[exposures]
        line = np.linalg.qr(np.vander(sources - sources.mean(), 2))[0]
        blocks = {
            "level": (_SHARED, trends[:, :1], loose),
            "drift": (_SHARED, trends[:, 1:], (0.1 * self._peak) ** -2),
            "flicker": (_SHARED, np.eye(count), spreads[0] ** -2),
            "shake": (_SHARED + count, np.eye(count) - line @ line.T, spreads[1] ** -2),
        }
        chosen = [block for fault, block in blocks.items() if fault in faults]
        if self._wall:
            chosen += [(3, np.eye(2), loose), *[blocks["level"]] * ("level" not in faults)]
        columns = [
            np.pad(block, ((first, _SHARED + 2 * count - first - len(block)), (0, 0)))
            for first, block, _ in chosen
        ]
        priors = [np.full(block.shape[1], precision) for _, block, precision in chosen]
        return np.hstack([np.zeros((_SHARED + 2 * count, 0)), *columns]), np.concatenate(
            [[], *priors]
        )
