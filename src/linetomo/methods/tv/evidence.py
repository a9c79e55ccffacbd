"""The weight and the caution that best predict rays which the image has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linetomo.core.geometry import Array
from linetomo.methods.tv import recipe
from linetomo.methods.tv.misfit import Misfit
from linetomo.methods.tv.recipe import Choices, Tick
from linetomo.methods.tv.solver import Level, State
from linetomo.methods.tv.unseen import arc_ends

_EVERY = 5
# The factors tried are these powers of 3.
_STEP, _HIGHEST, _FIRST, _LOWEST = 3.0, 2, 1, -4
# Scores within about this share of the best are as good as it.
_TIE = 0.04
_TOLERANCE = 1e-2
_ROUNDS = 4


def _start(
    levels: Sequence[Level], choices: Choices, rays: Array, tick: Tick
) -> tuple[Misfit, State]:
    """The rays on the finer level, and the coarser one's plain image to go on from."""
    coarse, level = levels
    state = State(np.zeros(coarse.grid.shape))
    recipe.reweighted(choices, Misfit(coarse, rays, choices.statistics), state, 0, tick)
    return Misfit(level, rays, choices.statistics), recipe.carried(state, coarse, level)


def best_factor(
    levels: Sequence[Level], choices: Choices, rays: Array, tick: Tick
) -> tuple[float, Array]:
    """The largest factor on the strength that predicts about as well as any.

    Noise and faults differ from one exposure to the next, and the object's detail does not. So too
    high a weight predicts badly because it erases detail, and too low a one because it fits errors.
    With the factor comes an image on the finer level, made with about that factor.
    """
    level = levels[-1]
    whole = Misfit(level, rays, choices.statistics)
    seeing = np.flatnonzero((whole.share > 0).any(axis=1))
    left_out = np.isin(np.arange(len(rays)), seeing[1:-1][min(len(seeing) // 4, 1) :: _EVERY])
    kept, state = _start(levels, choices, np.where(left_out[:, None], np.nan, rays), tick)
    weights = whole.weights() * left_out[:, None]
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


def best_caution(levels: Sequence[Level], choices: Choices, rays: Array, tick: Tick) -> float:
    """The caution with which the middle of the arc best predicts its ends.

    The penalty carries edges on into the angles that were not seen. It does so to a fine, random
    texture too, where it is wrong, and exposures that lie between others cannot show that.
    """
    level = levels[-1]
    ends = np.logical_or(*arc_ends(level.binning.measured))
    kept, state = _start(levels, choices, np.where(ends, np.nan, rays), tick)
    recipe.reweighted(choices, kept, state, _ROUNDS, tick)
    bold, wary = (
        level.project(recipe.smoothed(replace(choices, caution=share), kept, state.image))
        for share in (0, 1)
    )
    data, share = level.binning.apply(np.where(ends, rays, np.nan))
    change, miss = (np.fft.rfft((g - bold) * (share == 1) * level.through) for g in (wary, data))
    # With this ramp, a sum of squares over rays stands for one over the image.
    ramped = np.arange(change.shape[1]) * change
    caution = np.vdot(ramped, miss).real / (np.vdot(ramped, change).real or np.inf)
    return float(np.clip(caution, 0, 1))
