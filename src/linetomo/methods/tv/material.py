"""The level and the beam hardening of a single material, from the scan alone.

With a level that is too low no image fits the data. With one that is too high, or a wrong curve,
the images that fit are grey. So the search is for the pair whose image both fits and is black and
white. Fitting the curve to a segmented image in turns does not do: under 50° of arc it settles on
an object that is too long and too light.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from linetomo.core.geometry import Array
from linetomo.methods.tv import recipe
from linetomo.methods.tv.misfit import Misfit
from linetomo.methods.tv.recipe import Choices, Material, Tick
from linetomo.methods.tv.solver import State

_ROUNDS = 6
# Greyness counts for less than the misfit, since too high a level does less harm than too low.
_GREY_POWER = 0.7
# Steps in the logarithm of the level and in the curve's two coefficients, halved twice.
_STEPS, _HALVINGS, _MOST_TRIALS = np.array([0.1, 0.2, 0.2]), 2, 90

Point = tuple[float, float, float]
Mapper = Callable[[Callable[[Point], float], Iterable[Point]], Iterable[float]]


def find_material(
    choices: Choices, misfit: Misfit, pilot: Array, each: Mapper, tick: Tick, *, curved: bool
) -> Material:
    """A pattern search from the pilot image's typical value.

    A finite `upper` fixes the level, and rays that are not `curved` get no curve.
    """
    level, measure = misfit.level, misfit.level.measure * misfit.share
    weights, fixed = misfit.weights(pilot), np.isfinite(choices.upper)

    def material(point: Point) -> Material:
        """Levels are tried at constant mass, so that changing the curve keeps the object's area."""
        curve = Material(choices.upper, point[1], point[2])
        gain = np.sum(measure * curve.straightened(misfit.data, misfit.peak))
        gain /= np.sum(measure * misfit.data)
        return (
            curve if fixed else replace(curve, level=float(choices.value * np.exp(point[0]) * gain))
        )

    def badness(point: Point) -> float:
        tried, state = material(point), State(pilot)
        gain = 1.0 if fixed else tried.level / (choices.value * np.exp(point[0]))
        trial = replace(choices, material=tried, strength=choices.strength * gain)
        recipe.reweighted(trial, misfit, state, _ROUNDS, tick)
        share = np.clip(state.image / tried.level, 0, 1)
        data = trial.data(misfit)
        residual = (level.project(share * tried.level) - data) / np.abs(data[measure > 0]).mean()
        grey = np.sum(share * (1 - share)) + 1
        return float(np.log(np.sum(weights * residual**2) + 1e-30) + _GREY_POWER * np.log(grey))

    best, steps = (0.1, 0.1 * curved, 0.1 * curved), _STEPS
    free = np.array([not fixed, curved, curved])
    if not free.any():
        return material(best)
    known = {best: badness(best)}
    for _ in range(_HALVINGS + 1):
        while len(known) < _MOST_TRIALS:
            moves = [sign * step for step in np.diag(steps)[free] for sign in (1, -1)]
            around = {_point(np.add(best, move)) for move in moves}
            new = sorted(around - known.keys())
            known |= zip(new, each(badness, new), strict=True)
            previous, best = best, min(known, key=known.__getitem__)
            if best == previous:
                break
        steps = steps / 2
    return material(best)


def _point(values: Array) -> Point:
    """Hardening only ever bends the curve one way."""
    level, square, cube = np.round(values, 6).tolist()
    return level, max(square, 0.0), max(cube, 0.0)
