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
from linetomo.methods.tv.evidence import best_caution, best_factor
from linetomo.methods.tv.material import find_material
from linetomo.methods.tv.misfit import Misfit, Statistics
from linetomo.methods.tv.outline import Outline
from linetomo.methods.tv.recipe import Choices, Tick
from linetomo.methods.tv.solid import from_solid_rays
from linetomo.methods.tv.solver import Level, State

# Choices are made on these grids, so that they do not depend on the result's.
PILOT_CELLS = (38, 75)
# With every ray weighted by its variance, one number suits many scans: the price, in units of
# χ²/2, of an edge as long as the domain, across which f jumps by the object's typical value.
_PRIOR = 300.0
# The rays that are left out choose a factor on that price, for plain total variation on the pilot's
# grid. The result's grid has more freedom to fit errors, so a small factor is not followed all the
# way.
_MARGIN, _TRUST = 0.8, 0.8
# Less caution than this changes too little to be worth its time.
_LEAST_CAUTION = 0.1


def choose(
    levels: Sequence[Level],
    statistics: Statistics,
    rays: Array,
    given: Mapping[str, Any],
    tick: Tick,
    pilot: State | None = None,
    outline: Outline | None = None,
) -> Choices:
    """The choices for a typical slice, on the two pilot levels. What is `given` overrides them.

    `pilot` is given the plain image on the finer level, which a solve of these rays can go on from.
    """
    level, pilot = levels[-1], pilot or State(np.zeros(0))
    upward = penalty.upward_scale(level.geometry)
    bounds = _bounds(statistics, given, level.length)
    choices = Choices(statistics, _PRIOR / statistics.typical, *bounds, upward, outline=outline)
    factor, pilot.image = best_factor(levels, choices, rays, tick)
    strength = choices.strength * _MARGIN * factor**_TRUST
    misfit = Misfit(level, rays, statistics)
    recipe.reweighted(replace(choices, strength=strength), misfit, pilot, 0, tick)
    if given["weight"] is not None:
        # The solver's steps scale with the strength, so it must stay positive.
        strength = np.clip(given["weight"] / statistics.spread**2, 1e-6 * strength, 1e12 * strength)
    choices = replace(
        choices,
        strength=float(strength),
        value=penalty.typical_value(pilot.image),
        sharpness=penalty.sharpness(level, pilot.image),
    )
    if given["single_material"] and choices.value:
        curved = given["hardening"] is None
        material = outline and from_solid_rays(outline, misfit, choices.upper, curved=curved)
        with ThreadPoolExecutor(thread_count()) as pool:
            material = material or find_material(
                choices, misfit, pilot.image, pool.map, tick, curved=curved
            )
        choices = replace(choices, material=material)
    elif texture := penalty.texture(pilot.image):
        # In heavy noise, large parts too may need all of the arc to be found.
        caution = texture * best_caution(levels, choices, rays, tick)
        choices = replace(choices, caution=caution if caution > _LEAST_CAUTION else 0.0)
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
