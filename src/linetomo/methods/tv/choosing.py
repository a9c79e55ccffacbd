"""Everything that `tv` chooses from the data, by way of a coarse pilot image."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array
from linetomo.core.machine import thread_count
from linetomo.methods.tv import penalty, recipe
from linetomo.methods.tv.material import find_material
from linetomo.methods.tv.misfit import Misfit, Statistics
from linetomo.methods.tv.recipe import Choices, Tick
from linetomo.methods.tv.solver import Level, State

# Choices are made on these grids, so that they do not depend on the result's.
PILOT_CELLS = (38, 75)
# With every ray weighted by its variance, one number suits most scans: the price, in units of
# χ²/2, of an edge as long as the domain, across which f jumps by the object's typical value.
_PRIOR = 300.0
# A pattern in the residual has two causes. If the penalty has dimmed the image by more than this
# share, the rays are too few for the prior, and the weight comes down. If not, many rays share an
# error, such as beam hardening's, that does not average out as noise does, and the weight goes up.
_DIMMING, _CLEAR_PATTERN, _PATTERN_POWER = 0.015, 1.2, 1.3
_EASING, _MOST_EASINGS = 3.0, 5


def choose(
    levels: Sequence[Level],
    statistics: Statistics,
    rays: Array,
    given: Mapping[str, Any],
    tick: Tick,
) -> Choices:
    """The choices for a typical slice, on the two pilot levels. What is `given` overrides them."""
    coarse, level = levels
    upward = penalty.upward_scale(level.geometry)
    bounds = _bounds(statistics, given, level.length)
    choices = Choices(statistics, _PRIOR / statistics.typical, *bounds, upward)
    state = State(np.zeros(coarse.grid.shape))
    recipe.reweighted(choices, Misfit(coarse, rays, statistics), state, 0, tick)
    state, misfit = recipe.carried(state, coarse, level), Misfit(level, rays, statistics)
    for _ in range(_MOST_EASINGS):
        recipe.reweighted(choices, misfit, state, 0, tick)
        pattern, dimming = misfit.pattern(state.image), misfit.dimming(state.image)
        if pattern < _CLEAR_PATTERN or dimming < _DIMMING:
            break
        choices = replace(choices, strength=choices.strength / _EASING)
    raised = min(pattern**_PATTERN_POWER, _DIMMING / max(dimming, 1e-12))
    strength = choices.strength * max(1.0, raised)
    if given["weight"] is not None:
        # The solver's steps scale with the strength, so it must stay positive.
        strength = np.clip(given["weight"] / statistics.spread**2, 1e-6 * strength, 1e12 * strength)
    choices = replace(
        choices,
        strength=float(strength),
        value=penalty.typical_value(state.image),
        sharpness=penalty.sharpness(level, state.image),
    )
    if given["single_material"] and choices.value:
        with ThreadPoolExecutor(thread_count()) as pool:
            material = find_material(choices, misfit, state.image, pool.map, tick)
        choices = replace(choices, material=material)
    return choices


def _bounds(statistics: Statistics, given: Mapping[str, Any], length: float) -> tuple[float, float]:
    upper = np.inf if given["upper"] is None else given["upper"] * length
    if given["single_material"] and statistics.negative:
        raise InputError(
            "some line integrals are clearly negative, which one material in air cannot give: "
            "check the flats, or drop --single-material"
        )
    if given["single_material"] and upper <= 0:
        raise InputError(
            "with --single-material, --upper is the material's level: make it positive"
        )
    if given["lower"] is not None:
        return given["lower"] * length, upper
    return -np.inf if statistics.negative or upper <= 0 else 0.0, upper
