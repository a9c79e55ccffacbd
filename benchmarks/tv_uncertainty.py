"""`--uncertainty` against the true error, on scans that its constants were not set on."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import random_phantoms
import textured
from cases import Case, load
from common import header, row

from linetomo import Field, Scanner, Settings, reconstruct, simulate
from linetomo.core.geometry import Grid
from linetomo.scoring.metrics import error_share


def scans(folder: Path | None) -> Iterator[tuple[str, Case]]:
    for seed, arc in enumerate((20, 40, 70, 120), start=11):
        phantom = random_phantoms.bag(np.random.default_rng(seed), 2.0)
        scanner = Scanner(sources=51, half_length=3 * np.tan(np.radians(arc / 2)))
        scan = simulate(phantom, noise=0.01, noise_kind="photons", scanner=scanner)
        grid = Grid.covering(phantom.domain, 300)
        yield f"bag, {arc}°", Case(scan, Field(grid.x, grid.y, phantom.image(grid.x, grid.y)))
    yield "grains, 30°", Case(*textured.case("grains", 2, 30))
    if folder:
        for name in ("chest-50", "jaw-50", "quail-90", "shell-90", "cement-90"):
            yield name, load(f"objects/{name}", folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with objects/")
    shares = "share in the most uncertain 15%", "in the strongest edges"
    header("scan", "error", "`estimated_error`", *shares, "times the work")
    for name, case in scans(parser.parse_args().folder):
        seconds = []
        for wanted in (False, True):
            start = time.process_time()
            result = reconstruct(case.scan, Settings(uncertainty=wanted))
            seconds.append(time.process_time() - start)
        doubts = result.uncertainty, np.hypot(*np.gradient(result.f))
        image, truth = case.on_truth(result.f), case.truth.values
        figures = [case.score(result.f), result.settings["estimated_error"]]
        figures += [error_share(image, truth, case.on_truth(doubt)) for doubt in doubts]
        row(name, *(f"{figure:.2f}" for figure in figures), f"{seconds[1] / seconds[0]:.1f}")


if __name__ == "__main__":
    main()
