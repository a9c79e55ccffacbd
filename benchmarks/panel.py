"""A bag of random solids under a flat panel, in closed form. Lengths are in mm."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tifffile
import xarray as xr

from linetomo import Domain, Phantom, VolumeScan, make_scan
from linetomo.core.geometry import Array
from linetomo.simulation.solids import Ball, Box, Cylinder

DOMAIN, TOP, SOURCES = Domain(-200, 200, 300, 600), 620.0, np.linspace(-450, 450, 41)
WIDTH, HEIGHT, PHOTONS = 1152.0, 576.0, 2000


def bag(seed: int) -> Phantom:
    """Two faint balls as the bag, and in them balls, boxes and bars that lie any way."""
    rng = np.random.default_rng(seed)
    solids: list = [Ball((x, 450, 0), 130, 0.0012) for x in (-55, 55)]
    for k in range(14):
        centre, value = rng.uniform([-100, 390, -80], [100, 510, 80]), rng.uniform(0.003, 0.02)
        if k % 3 == 0:
            solids.append(Ball(tuple(centre), rng.uniform(8, 30), value))
        elif k % 3 == 1:
            solids.append(Box(tuple(centre), tuple(rng.uniform(10, 70, 3)), value))
        else:
            half = rng.uniform(-40, 40, 3)
            ends = tuple(centre - half), tuple(centre + half)
            solids.append(Cylinder(*ends, rng.uniform(4, 16), value))
    return Phantom(DOMAIN, solids=solids, units="mm")


def pixels(count: int, size: float) -> Array:
    return (np.arange(count) - (count - 1) / 2) * size / count


def counts(phantom: Phantom, source: float, x: Array, z: Array, rng: np.random.Generator) -> Array:
    """One exposure [row, column]. Each solid is only looked for within its shadow."""
    total, start = np.zeros((len(z), len(x))), [np.array(source), np.zeros(()), np.zeros(())]
    for solid in phantom.solids:
        a, b, c = np.array(list(itertools.product(*zip(*solid.bounds(), strict=True)))).T
        columns, rows = (
            slice(*np.searchsorted(places, [shadow.min(), shadow.max()]))
            for places, shadow in ((x, source + (a - source) * TOP / b), (z, c * TOP / b))
        )
        low, high = solid.span(start, [x[columns] - source, np.array(TOP), z[rows, None]])
        total[rows, columns] += solid.value * np.maximum(high - low, 0)
    length = np.sqrt((x - source) ** 2 + TOP**2 + z[:, None] ** 2)
    return rng.poisson(PHOTONS * np.exp(-total * length))


def scan(phantom: Phantom, x: Array, z: Array) -> VolumeScan:
    rng = np.random.default_rng(0)
    counted = np.stack([counts(phantom, source, x, z, rng) for source in SOURCES], axis=1)
    rays = -np.log(np.maximum(counted, 0.5) / PHOTONS).astype(np.float32)
    return make_scan(rays, SOURCES, x, TOP, DOMAIN, detector_z=z, units="mm")


def write_tiffs(phantom: Phantom, folder: Path, side: int) -> Sequence[object]:
    """A square panel's exposures and flat. Returns the arguments that import them."""
    (folder / "exposures").mkdir()
    rng, x = np.random.default_rng(0), pixels(side, WIDTH)
    for number, source in enumerate(SOURCES):
        image = counts(phantom, source, x, x, rng)[::-1].astype(np.uint16)
        tifffile.imwrite(folder / "exposures" / f"{number:03}.tif", image)
    tifffile.imwrite(folder / "flat.tif", np.full((side, side), PHOTONS, np.uint16))
    return [
        *(folder / "exposures", "--flat", folder / "flat.tif", "--units", "mm"),
        *("--detector-y", TOP, "--domain", *vars(DOMAIN).values()),
        *("--sources", SOURCES[0], SOURCES[-1], "--pitch", WIDTH / side),
    ]


def error(phantom: Phantom, result: Path) -> float:
    """Relative L2, against the mean of eight points a voxel, on up to 200 levels."""
    with xr.open_dataset(result) as dataset:
        f = dataset["f"][:: 1 + dataset.sizes["z"] // 200].load()
    x, y, wrong, whole = f.x.values, f.y.values, 0.0, 0.0
    quarter = (x[1] - x[0]) / 4
    for z, image in zip(f.z.values, np.nan_to_num(f.values), strict=True):
        near = [
            s for s in phantom.solids if s.bounds()[0][2] - quarter < z < s.bounds()[1][2] + quarter
        ]
        part, points = (
            Phantom(DOMAIN, solids=near),
            itertools.product([-quarter, quarter], repeat=3),
        )
        exact = sum(part.image(x + a, y + b, z + c) for a, b, c in points) / 8
        wrong, whole = wrong + np.sum((image - exact) ** 2), whole + np.sum(exact**2)
    return float(np.sqrt(wrong / whole))
