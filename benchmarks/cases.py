"""The scans that `tv` is judged on, by name, each with its truth.

A name is `test3@0.05` for one of the paper's tests and its noise, `foam#2` for a random family and
its seed, or a file such as `objects/jaw-50` in the folder of real scans. `+stray` after a name
spoils one ray in 200. The constants of `tv` were set on the real scans, on seeds 0 and 1 of the
paper's tests, and on seeds from 100 up of the families.
"""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import random_phantoms
import textured
import xarray as xr

from linetomo import Field, Scan, ScanWarning, load_phantom, read_scan, simulate
from linetomo.core.geometry import Array, Grid
from linetomo.scoring import metrics

warnings.simplefilter("ignore", ScanWarning)


@dataclass(frozen=True, eq=False)
class Case:
    """A truth that `is_mask` is scored by MCC, and any other by the relative error."""

    scan: Scan
    truth: Field
    is_mask: bool = False

    def on_truth(self, image: Array) -> Array:
        """An image of the whole domain, on the truth's nodes."""
        grid = Grid(self.scan.geometry.domain, image.shape[1] - 1, image.shape[0] - 1)
        return Field(grid.x, grid.y, image).on(self.truth.x, self.truth.y)

    def score(self, image: Array) -> float:
        metric = metrics.matthews if self.is_mask else metrics.relative_error
        return metric(self.on_truth(image), self.truth.values)


def load(name: str, folder: Path | None = None) -> Case:
    if name.endswith("+stray"):
        case = load(name.removesuffix("+stray"), folder)
        rays = case.scan.line_integral
        stray = np.random.default_rng(0).random(rays.shape) < 1 / 200
        return replace(case, scan=replace(case.scan, line_integral=rays + stray * rays.max()))
    family, _, seed = name.partition("#")
    if family in textured.FAMILIES:
        return Case(*textured.case(family, int(seed)))
    if seed:
        scan, phantom = random_phantoms.case(family, int(seed))
    elif "@" in name:
        test, noise = name.split("@")
        scan = simulate(phantom := load_phantom(test), noise=float(noise), seed=1)
    else:
        assert folder is not None
        return _real(folder / name)
    grid = Grid.covering(phantom.domain, 150)
    return Case(scan, Field(grid.x, grid.y, phantom.image(grid.x, grid.y)), family == "casting")


def _real(stem: Path) -> Case:
    """NAME.nc, with NAME.reference.nc or the reference that all the arcs NAME-ARC share."""
    names = (f"{name}.reference.nc" for name in (stem.name, stem.name.partition("-")[0]))
    reference = xr.load_dataset(next(filter(Path.exists, map(stem.with_name, names))))
    name = "mask" if "mask" in reference else "f"
    values = reference[name].sortby(["y", "x"]).transpose("y", "x")
    truth = Field(values.x.values, values.y.values, values.values.astype(float))
    return Case(read_scan(stem.with_suffix(".nc")), truth, name == "mask")
