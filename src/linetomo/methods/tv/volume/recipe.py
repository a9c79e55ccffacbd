"""One slab from coarse to fine, with every choice made beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from linetomo.core.geometry import Array, Geometry, Grid, bracket
from linetomo.methods.tv.filters import filtered
from linetomo.methods.tv.misfit import Misfit
from linetomo.methods.tv.recipe import ROUND_STEPS, Choices, Tick
from linetomo.methods.tv.solver import Level, State
from linetomo.methods.tv.volume import occupied
from linetomo.methods.tv.volume.stack import Stack, stacked, unstacked

# The price of a face across z, against that of one across x.
_COUPLING = 0.6
# Its neighbours steady a plane, so ∂f/∂y may count for less than in a slice, down to this.
_UPWARD, _LEAST_UPWARD = 0.7, 0.4
# A bilinear image overshoots at a sharp edge. This takes its nodes toward their voxels' means.
_VOXEL = [1 / 16, 7 / 8, 1 / 16]
_WORKING_ROUNDS, _FINE_ROUNDS = 7, 3
# Of the image's norm in 10 steps. Past this many cells it grows, and rounds are fewer, since the
# edges that are still moving then move by much less than the rays can tell.
_STRICT_CELLS = 150
_ROUND_TOLERANCE, _TOLERANCE, _MOST_STEPS = 4e-3, 1.5e-3, 2000
# A box that spares less than this share of the nodes is not worth setting up.
_SPARED = 0.1


def for_volume(choices: Choices) -> Choices:
    """A slice's choices, for planes that inform each other."""
    return replace(choices, upward=max(_UPWARD * choices.upward, _LEAST_UPWARD))


@dataclass(frozen=True, eq=False)
class Images:
    """`values[plane, y, x]` on a grid."""

    grid: Grid
    values: Array

    def on(self, grid: Grid) -> Array:
        """The images on another grid."""
        values = np.moveaxis(self.values, 0, -1)
        for axis, nodes, points in ((1, self.grid.x, grid.x), (0, self.grid.y, grid.y)):
            before, share = bracket(nodes, points)
            lower, values = values.take(before, axis), values.take(before + 1, axis)
            values -= lower
            values *= share.astype(np.float32).reshape(-1, *[1] * (2 - axis))
            values += lower
        return np.moveaxis(values, -1, 0)


@dataclass(frozen=True, eq=False)
class Slab:
    """`rays[plane, source, detector]` of planes that lie `gaps` apart, and what to do with them.

    `fullness` is the share that each has of the rows of the planes that the choices were made on.
    """

    geometry: Geometry
    rays: Array
    gaps: Array
    fullness: Array
    choices: Choices
    tick: Tick

    def solve(self, levels: Sequence[Level], start: Images | None) -> tuple[State, Misfit]:
        """The images on the last level. From a coarser `start`, only what is occupied is solved."""
        misfit, box = self._misfit(levels[-1]), None
        state = State(
            unstacked(stacked(0, shape := _stack(misfit).shape), shape[0]), converged=True
        )
        size = self.choices.statistics.typical
        if start is not None and (inside := occupied.bounds(start.grid, start.values, size)):
            grids, boxes = zip(
                *(occupied.part(level.grid, inside) for level in levels), strict=True
            )
            if grids[-1].nodes > (1 - _SPARED) * levels[-1].grid.nodes:
                return self._climbed(levels[:-1], misfit, start), misfit
            *coarser, last = (
                Level(replace(self.geometry, domain=g.domain), g, stack_length=levels[0].length)
                for g in grids
            )
            within, box = self._climbed(coarser, self._misfit(last), start), boxes[-1]
            state.image[:, box[0], box[1]] = within.image
            state = replace(within, image=state.image)
        objective = self.choices.objective(misfit, state.image)
        if occupied.spills(_stack(misfit), objective, state.image, box):
            del objective
            state = self._climbed(levels[:-1], misfit, start)
        return state, misfit

    def _misfit(self, level: Level) -> Misfit:
        stack, fullness = Stack(level, self.gaps), self.fullness[:, None, None]
        return Misfit(stack, self.rays, self.choices.statistics, fullness)

    def _climbed(self, coarser: Sequence[Level], last: Misfit, start: Images | None) -> State:
        """Without a start, most of the reweighting is still to do, and the last level gets it."""
        steps, working = 0, start is None
        for level in (*coarser, None):
            misfit = last if level is None else self._misfit(level)
            grid = misfit.level.grid
            state = State(np.zeros((), np.float32) if start is None else start.on(grid), [], steps)
            if working:
                self._round(misfit, state, None, _ROUND_TOLERANCE)
                rounds = _WORKING_ROUNDS if level is None else 0
            elif not _very_fine(last.level):
                rounds = _FINE_ROUNDS
            else:
                rounds = 1 if level is not None and _very_fine(level) else 2
            for number in range(1, rounds + 1):
                final = level is None and number == rounds
                ramp = number / rounds if working else 1.0
                self._round(misfit, state, ramp, _TOLERANCE if final else _ROUND_TOLERANCE)
            start, steps = Images(grid, state.image), state.iterations
        return replace(state, duals=[])

    def _round(self, misfit: Misfit, state: State, ramp: float | None, tolerance: float) -> None:
        """A plain round without a `ramp`, else one that the image so far reweights."""
        level, choices = _stack(misfit), self.choices
        image, gaps = state.image, (self.gaps / level.length).astype(np.float32)[:, None, None]
        between = _COUPLING * level.cell / gaps
        if ramp is None:
            objective = choices.objective(misfit, None)
        else:
            objective = choices.objective(misfit, image, ramp)
            if choices.jump:
                slope = np.abs(np.diff(image, axis=0)) / gaps
                between = between * choices.edge_weights(level, slope)
        most = _MOST_STEPS if tolerance == _TOLERANCE else ROUND_STEPS
        tolerance *= max(1, 1 / (level.cell * _STRICT_CELLS)) ** 1.5
        level.minimise(objective, state, tolerance, most, self.tick, between)

    def smoothed(self, state: State, misfit: Misfit) -> Array:
        """The last level's images within their bounds, and without overshoot."""
        choices = self.choices
        upper = choices.upper if choices.material is None else choices.material.level
        image = choices.cautious(misfit, np.clip(state.image, choices.lower, upper))
        image = filtered(filtered(image, _VOXEL, -1), _VOXEL, -2)
        return image * choices.inside(misfit.level.grid)


def _very_fine(level: Level) -> bool:
    return level.cell < 1 / (_STRICT_CELLS + 1)


def _stack(misfit: Misfit) -> Stack:
    assert isinstance(misfit.level, Stack)
    return misfit.level
