"""One slice from coarse to fine, with every choice made beforehand."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from linetomo.core.geometry import Array, Field, Grid, Mask
from linetomo.methods.tv import penalty
from linetomo.methods.tv.filters import blurred, filtered
from linetomo.methods.tv.misfit import Misfit, Statistics
from linetomo.methods.tv.outline import Outline
from linetomo.methods.tv.solver import Level, Objective, State
from linetomo.methods.tv.unseen import unguessed

Tick = Callable[[int], object]

# Most reweighting is done on the finest level with no more cells than this, where it is cheap.
_WORKING_CELLS = 107
_WORKING_ROUNDS, _FINE_ROUNDS = 10, 3
ROUND_TOLERANCE, ROUND_STEPS = 5e-3, 300
_TOLERANCE, _MOST_STEPS = 2e-3, 2000
# A part thinner than a cell is fitted by a spike whose height depends on where the nodes happen to
# lie. So each node is given the bilinear image's mean over its own cell.
_CELL_MEAN = [1 / 8, 3 / 4, 1 / 8]
# The push of a single material's values toward air or its level, at its strongest.
_PUSH, _PUSH_BLUR = 30.0, 1 / 150


@dataclass(frozen=True)
class Material:
    """One material's `level`, and the curve g·(1 + square·u + cube·u²), u = g/peak, that undoes
    beam hardening."""

    level: float
    square: float
    cube: float

    def straightened(self, data: Array, peak: float) -> Array:
        u = np.maximum(data, 0) / peak
        return data * (1 + self.square * u + self.cube * u**2)


@dataclass(frozen=True, eq=False)
class Choices:
    """What all the slices of a scan share. Values of f are per `frame.unit_length`.

    `value` is the object's typical value, and 0 until a pilot image has shown it. `caution` is the
    share of the detail in the unseen angles that is taken back.
    """

    statistics: Statistics
    strength: float
    lower: float
    upper: float
    upward: float
    value: float = 0.0
    sharpness: float = 0.0
    material: Material | None = None
    outline: Outline | None = None
    caution: float = 0.0

    def inside(self, grid: Grid) -> Mask | bool:
        """The nodes at which f may differ from zero."""
        return True if self.outline is None else self.outline.nodes(grid)

    def data(self, misfit: Misfit) -> Array:
        """The rays that the image has to fit."""
        if self.material is None:
            return misfit.data
        return self.material.straightened(misfit.data, misfit.peak)

    def edge_weights(self, level: Level, slope: Array) -> Array:
        """ρ for these slopes of the image so far."""
        sharp = penalty.edge_weights(level, slope, self.jump)
        return sharp if self.material else 1 + self.sharpness * (sharp - 1)

    @property
    def jump(self) -> float:
        """The height of a typical edge, or 0 if the penalty is to stay plain."""
        return self.value if self.material is None else self.material.level

    def objective(self, misfit: Misfit, image: Array | None, ramp: float = 1.0) -> Objective:
        """The convex problem of one round: plain with no image, else reweighted by it.

        `ramp` runs from 0 to 1 as a single material's values are pushed apart.
        """
        level, data, material = misfit.level, self.data(misfit), self.material
        objective = Objective(
            data,
            misfit.weights(image, data),
            self.strength,
            self.statistics.typical,
            lower=self.lower,
            upper=self.upper if material is None else material.level,
            upward=self.upward,
            inside=self.inside(level.grid),
        )
        if image is None or not self.jump:
            return objective
        x, y = penalty.normals(level, image, self.jump, self.upward)
        edges = self.edge_weights(level, penalty.slopes(level, image, self.upward))
        objective = replace(objective, edges=edges / (1 - x * x - y * y), normals=(x, y))
        if material is not None:
            filled = np.clip(blurred(image, _PUSH_BLUR / level.cell) / material.level, 0, 1)
            return replace(objective, tilt=self.strength * _PUSH * ramp * (1 - 2 * filled))
        # Where f may change sign, the charge would prise a gap between parts that touch.
        charge = self.strength * (1 if self.lower > -np.inf else 1 - self.sharpness)
        return replace(objective, sparsity=charge * penalty.air_weights(level, image, self.value))

    def cautious(self, misfit: Misfit, image: Array) -> Array:
        """A solved image, less the share of its guesses that is not to be believed."""
        if not self.caution:
            return image
        inside = self.inside(misfit.level.grid)
        bounds = (np.where(inside, np.float32(b), np.float32(0)) for b in (self.lower, self.upper))
        return image + self.caution * (unguessed(misfit, image, *bounds) - image)


def carried(state: State, coarse: Level, fine: Level) -> State:
    """A fresh start on another level, from this image."""
    image = Field(coarse.grid.x, coarse.grid.y, state.image).on(fine.grid.x, fine.grid.y)
    return State(image, iterations=state.iterations)


def reweighted(choices: Choices, misfit: Misfit, state: State, rounds: int, tick: Tick) -> None:
    """A plain round, and then some reweighted ones."""
    for number in range(rounds + 1):
        image = state.image if number else None
        objective = choices.objective(misfit, image, number / max(rounds, 1))
        misfit.level.minimise(objective, state, ROUND_TOLERANCE, ROUND_STEPS, tick)


def solve(
    levels: Sequence[Level], choices: Choices, rays: Array, tick: Tick, start: State | None = None
) -> tuple[State, Misfit]:
    """The image on the last level, where the last round runs until it has converged.

    `start` is an image on the first level to go on from.
    """
    working = max([0, *(k for k, level in enumerate(levels) if level.cell > 1 / _WORKING_CELLS)])
    state = deepcopy(start) if start else State(np.zeros(levels[0].grid.shape))
    for k, level in enumerate(levels):
        misfit, last = Misfit(level, rays, choices.statistics), level is levels[-1]
        if k:
            state = carried(state, levels[k - 1], level)
        if k <= working:
            reweighted(choices, misfit, state, _WORKING_ROUNDS if k == working else 0, tick)
        for _ in range(_FINE_ROUNDS - last if k > working else 0):
            objective = choices.objective(misfit, state.image)
            level.minimise(objective, state, ROUND_TOLERANCE, ROUND_STEPS, tick)
    objective = choices.objective(misfit, state.image)
    level.minimise(objective, state, _TOLERANCE, _MOST_STEPS, tick)
    state.image = np.clip(state.image, objective.lower, objective.upper)
    return state, misfit


def smoothed(choices: Choices, misfit: Misfit, image: Array) -> Array:
    """The last level's image, with no detail finer than its nodes can hold."""
    image = filtered(filtered(choices.cautious(misfit, image), _CELL_MEAN, -1), _CELL_MEAN, -2)
    return image * choices.inside(misfit.level.grid)
