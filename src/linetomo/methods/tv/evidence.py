"""The weight that best predicts exposures which the image has not seen.

Noise and faults differ from one exposure to the next, and the object's detail does not. So too high
a weight predicts badly because it erases detail, and too low a one because it fits errors.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linetomo.core.geometry import Array
from linetomo.methods.tv import recipe
from linetomo.methods.tv.misfit import Misfit
from linetomo.methods.tv.recipe import Choices, Tick
from linetomo.methods.tv.solver import Level, State

_EVERY = 5
# The factors tried are these powers of 3.
_STEP, _HIGHEST, _FIRST, _LOWEST = 3.0, 2, 1, -4
# Scores within about this share of the best are as good as it.
_TIE = 0.04
_TOLERANCE = 1e-2


def best_factor(
    levels: Sequence[Level], choices: Choices, rays: Array, tick: Tick
) -> tuple[float, Array]:
    """The largest factor on the strength that predicts about as well as any.

    With it comes an image on the finer level, made with about that factor.
    """
    coarse, level = levels
    whole = Misfit(level, rays, choices.statistics)
    seeing = np.flatnonzero((whole.share > 0).any(axis=1))
    left_out = np.isin(np.arange(len(rays)), seeing[1:-1][min(len(seeing) // 4, 1) :: _EVERY])
    rays = np.where(left_out[:, None], np.nan, rays)
    kept, weights = Misfit(level, rays, choices.statistics), whole.weights() * left_out[:, None]
    state = State(np.zeros(coarse.grid.shape))
    recipe.reweighted(choices, Misfit(coarse, rays, choices.statistics), state, 0, tick)
    state = recipe.carried(state, coarse, level)
    if not weights.any():
        return 1.0, state.image
    objective = choices.objective(kept, None)
    scores: dict[int, float] = {}
    images: dict[int, Array] = {}

    def score(power: int) -> float:
        """Squares for small misses and sizes for large ones, so that a few rays cannot decide."""
        tried = replace(objective, strength=choices.strength * _STEP**power)
        level.minimise(tried, state, _TOLERANCE, recipe.ROUND_STEPS, tick)
        squares = weights * (level.project(state.image) - whole.data) ** 2
        scores[power], images[power] = np.sum(np.sqrt(1 + squares) - 1) + 1e-9, state.image
        return scores[power]

    score(_FIRST)
    for power in range(_FIRST - 1, _LOWEST - 1, -1):
        if score(power) > (1 - _TIE / 4) * scores[power + 1]:
            break
    state = State(images[_FIRST])
    while (power := max(scores)) < _HIGHEST and scores[power] < (1 + _TIE) * min(scores.values()):
        score(power + 1)
    limit = (1 + _TIE) * min(scores.values())
    good = max(power for power in scores if scores[power] <= limit)
    beyond = (limit - scores[good]) / (scores[good + 1] - scores[good]) if good < _HIGHEST else 0
    return _STEP ** (good + beyond), images[good]
