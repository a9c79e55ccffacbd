"""`tv` with no options against 200 iterations of ASTRA's SIRT, which is told whether f ≥ 0."""

import argparse
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import random_phantoms
import xarray as xr
from common import header, row
from peer import sirt

from linetomo import Field, Phantom, Scan, Settings, load_phantom, read_scan, reconstruct, simulate
from linetomo.core.geometry import Array, Grid
from linetomo.core.machine import thread_count
from linetomo.scoring import metrics

# The constants of tv were set on the measured scans, on seed 0 of the paper's tests and on seeds
# 100 to 105 of the random phantoms. The seeds here are others.
SEEDS = range(1, 4)


def scores(scan: Scan, score: Callable[[Field], float], signed: bool, single: bool) -> list[float]:
    grid = Grid.covering(scan.geometry.domain, 150)
    images = [sirt(scan, grid, nonnegative=not signed), reconstruct(scan).f]
    if single:
        images.append(reconstruct(scan, Settings(single_material=True)).f)
    return [score(Field(grid.x, grid.y, image)) for image in images]


def simulated(scan: Scan, phantom: Phantom, single: bool = False) -> list[float]:
    grid = Grid.covering(phantom.domain, 150)
    truth: Array = phantom.image(grid.x, grid.y)
    metric = metrics.matthews if single else metrics.relative_error
    return scores(scan, lambda image: metric(image.values, truth), truth.min() < -1e-6, single)


def paper_test(noise: float, test: str) -> list[float]:
    phantom = load_phantom(test)
    return simulated(simulate(phantom, noise=noise, seed=1), phantom)


def random_case(family: str, seed: int) -> list[float]:
    return simulated(*random_phantoms.case(family, seed), single=family == "casting")


def measured(folder: Path, name: str) -> list[float]:
    reference = xr.load_dataset(folder / f"{name}.reference.nc")
    single = "mask" in reference
    metric = metrics.matthews if single else metrics.relative_error
    x, y, truth = (
        reference.x.values,
        reference.y.values,
        reference["mask" if single else "f"].values,
    )
    scan = read_scan(folder / f"{name}.nc")
    return scores(scan, lambda image: metric(image.on(x, y), truth), False, single)


def report(name: str, results: Iterable[list[float]], *, each: bool) -> None:
    columns = np.transpose(list(results))
    if each:
        cells = [", ".join(f"{value:.2f}" for value in column) for column in columns]
    else:
        cells = [
            f"{column.mean():.2f} ({column.min():.2f} to {column.max():.2f})" for column in columns
        ]
    row(name, *cells, *[""] * (3 - len(cells)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the folder of measured scans")
    data = parser.parse_args().data
    header("case", "ASTRA SIRT", "`tv`", "`--single-material`")
    with ProcessPoolExecutor(thread_count()) as pool:
        for noise in (0.05, 0.15):
            results = pool.map(partial(paper_test, noise), [f"test{k}" for k in range(1, 5)])
            report(f"Tests 1 to 4, {noise:.0%} noise: error", results, each=True)
        if data:
            results = list(pool.map(partial(measured, data), [f"htc_0{k}a" for k in range(1, 8)]))
            report("`htc`, arcs of 90° to 30°: MCC", results, each=True)
            report("`htc`: mean MCC", results, each=False)
            report("`tooth`: error", [pool.submit(measured, data, "tooth").result()], each=True)
        for family in ("bag", "wall", "soft", "casting"):
            name = (
                f"{len(SEEDS)} random `{family}`: mean {'MCC' if family == 'casting' else 'error'}"
            )
            report(name, pool.map(partial(random_case, family), SEEDS), each=False)


if __name__ == "__main__":
    main()
