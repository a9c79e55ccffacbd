"""The last step in fitting the measurement, which takes an image.

Consistency alone leaves open whatever some object could imitate: gains that vary slowly inside the
shadow, and slow parts of a shake where the shadow leaves the detector. An object that is mostly
flat and nowhere negative imitates far less, so the residual of a coarse `tv` image shows them.
"""

from dataclasses import replace

import numpy as np

from linetomo.core.geometry import Array, Grid
from linetomo.methods import tv
from linetomo.methods.method import Problem
from linetomo.preparation import robust
from linetomo.preparation.mending import Model
from linetomo.preparation.rows import Row

_CELLS, _ROUNDS = 75, 3
# The image takes up a part of each fault, so steps go further than the residual says.
_OVERSTEP = 1.5


def polished(model: Model, measured: Row) -> Model:
    """The model of a slice in air, with its gains, shifts and levels refined."""
    from linetomo.methods.tv.frame import grid_of

    if not (model.spread or "shake" in model.found.faults):
        return model
    grid = grid_of(measured.geometry.domain, _CELLS)
    for _ in range(_ROUNDS):
        row, found = model.levelled(measured), model.found
        rays = found.curve(row.rays)
        fit = _projection(row, rays, grid)
        stretch = (found.curve(row.rays + 1e-6 * model.peak) - rays) / (1e-6 * model.peak)
        residual, slope = (
            (rays - fit) / stretch,
            np.gradient(fit, row.geometry.detector_x, axis=1) / stretch,
        )
        weight = _weights(residual)
        residual, slope = np.nan_to_num(residual), np.nan_to_num(slope)
        if "shake" in found.faults:
            step = _mean(residual, slope, weight, 1, found.shifts.std())
            step -= np.polynomial.Polynomial.fit(row.geometry.source_x, step, 1)(
                row.geometry.source_x
            )
            found = replace(found, shifts=found.shifts + _OVERSTEP * step)
            residual -= step[:, None] * slope
        if "flicker" in found.faults:
            step = _mean(residual, 1.0, weight, 1, found.levels.std())
            found = replace(found, levels=found.levels + step)
            residual -= step[:, None]
        model = replace(model, found=found)
        if model.spread:
            step = _mean(residual, 1.0, weight, 0, model.spread / 2)
            model = replace(model, more_gains=model.more_gains + step)
    return model


def _projection(row: Row, rays: Array, grid: Grid) -> Array:
    from linetomo.projection.projector import Projector

    settings = {name: option.default for name, option in tv.METHOD.settings.items()}
    solver = tv.METHOD.set_up(
        Problem(row.geometry, grid, None, [rays]),
        settings | {"hardening": None, "cells": max(grid.shape) - 1},
    )
    return Projector(row.geometry, grid).forward(solver.images([rays])["f"][0])


def _weights(residual: Array) -> Array:
    """One over the residual's power nearby, which is large at edges and in dense parts."""
    power = np.nan_to_num(residual) ** 2
    nearby = robust.around(power, 9).mean(axis=-1)
    return np.isfinite(residual) / (nearby + np.median(nearby) + 1e-300)


def _mean(
    residual: Array, pattern: Array | float, weight: Array, axis: int, spread: float
) -> Array:
    """How much of a pattern each exposure or pixel holds, given how much they hold as a rule."""
    return np.sum(weight * pattern * residual, axis) / (
        np.sum(weight * pattern**2, axis) + spread**-2.0
    )
