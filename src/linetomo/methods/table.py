"""The table from a method's name to its function.

Each function does the work that depends on the geometry alone, and returns a `Prepared` method
that turns any number of slices in that geometry into images. Imports wait until a method is
used, so that none pays for another's libraries.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from linetomo.core.geometry import Array, Field, Geometry, Grid
from linetomo.core.machine import require_memory
from linetomo.methods.postprocess import postprocess
from linetomo.projection.rays import filled


@dataclass(frozen=True, eq=False)
class Problem:
    """What a method is set up with. `samples` are typical slices, out of `slices` in all."""

    geometry: Geometry
    grid: Grid
    attenuation: Field | None
    samples: Sequence[Array]
    slices: int = 1

    def batch(self, most: int) -> int:
        """How many slices to hold at once: at most `most`, and fewer if they are large."""
        return max(1, min(most, self.slices, 8_000_000 // self.samples[0].size))


@dataclass(frozen=True)
class Prepared:
    """`images` maps up to `batch` slices to {"f": [slice, y, x]}, and "f_raw" if there is one.

    `findings` tells what the method chose and measured, over all the slices so far.
    """

    images: Callable[[Sequence[Array]], dict[str, Array]]
    batch: int
    findings: Callable[[], dict[str, Any]] = field(default=dict)


def _cleaned(raw: Array, grid: Grid, settings: Mapping[str, Any]) -> dict[str, Array]:
    cleaned = [postprocess(image, grid, settings["threshold"], settings["window"]) for image in raw]
    return {"f": np.array(cleaned), "f_raw": raw}


def _check_image_fits(grid: Grid) -> None:
    side = max(grid.shape)
    require_memory(200.0 * side**2, f"an image of {side - 1:,} cells", "lower --cells")


def _qrm(problem: Problem, settings: Mapping[str, Any]) -> Prepared:
    from linetomo.methods.qrm import chain
    from linetomo.methods.qrm.boundary import boundary_data
    from linetomo.methods.qrm.cholesky import Cholesky

    geometry, batch = problem.geometry, problem.batch(chain.SOLVE_BATCH)
    grid = chain.solve_grid(geometry.domain, settings)
    chain.check_solve_fits(grid, settings, batch)
    _check_image_fits(problem.grid)
    model = chain.build_model(grid, geometry.source_x, problem.attenuation, settings)
    factor = Cholesky(model.stencil(settings["epsilon1"], settings["epsilon2"]))

    def images(slices: Sequence[Array]) -> dict[str, Array]:
        data = [boundary_data(geometry, filled(geometry, rays), grid) for rays in slices]
        u = factor.solve(model.coefficients(np.array(data)))
        raw = chain.raw_images(model, u, problem.grid, settings["window"])
        return _cleaned(raw, problem.grid, settings)

    return Prepared(images, batch)


def _fbp(problem: Problem, settings: Mapping[str, Any]) -> Prepared:
    from linetomo.methods import fbp

    geometry, grid = problem.geometry, problem.grid
    _check_image_fits(grid)

    def images(slices: Sequence[Array]) -> dict[str, Array]:
        sinograms = (fbp.sinogram(geometry, filled(geometry, rays), grid) for rays in slices)
        return _cleaned(np.array([fbp.back_project(s, grid) for s in sinograms]), grid, settings)

    return Prepared(images, problem.batch(4))


def _tv(problem: Problem, settings: Mapping[str, Any]) -> Prepared:
    from linetomo.methods.tv.method import TotalVariation

    method = TotalVariation(
        problem.geometry,
        problem.grid,
        problem.attenuation,
        problem.samples,
        settings,
        problem.slices,
    )
    batch = max(method.workers, problem.batch(4 * method.workers))
    return Prepared(lambda slices: {"f": method.images(slices)}, batch, method.findings)


METHODS: dict[str, Callable[[Problem, Mapping[str, Any]], Prepared]] = {
    "tv": _tv,
    "qrm": _qrm,
    "qrm-galerkin": _qrm,
    "fbp": _fbp,
}
