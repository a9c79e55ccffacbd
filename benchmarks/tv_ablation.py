"""What each of `tv`'s heuristics is worth: the error without it, over the error with it."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from cases import load
from common import header, row
from threadpoolctl import threadpool_limits

from linetomo import Settings, reconstruct
from linetomo.core.machine import thread_count

GROUPS = {
    "smooth": ["test1@0.05", "test2@0.05", "soft#1", "soft#2", "soft#3"],
    "uniform": ["test3@0.15", "test4@0.05", "bag#2", "wall#1", "bag#3+stray"],
    "detail": ["fibres#3", "foam#2", "cracks#1", "speckle#2", "field/rods"],
    "objects": [f"objects/{name}" for name in ("chest-50", "jaw-90", "shell-90", "cement-50")],
    "measured": ["objects/quail-90", "data/tooth", "data/htc_04a", "data/htc_06a"],
}
WITHOUT = {
    "the weight from left-out exposures": {"choosing._TRUST": 0, "choosing._MARGIN": 1},
    "the cap on the noise": {"noise._ROOM": 1e9},
    "the error of grazing rays": {"misfit._GRAZING": 0},
    "the least error of a ray": {"misfit._FLOOR": 1e-5},
    "outliers": {"misfit._OUTLIER": np.inf},
    "ρ": {"penalty._FLAT": 1, "penalty._EDGE": 1},
    "n": {"penalty._ALONG": 1},
    "a shorter n at upright edges": {"penalty._UPRIGHT": 0},
    "s": {"penalty._SPARSITY": 0},
    "less ∂f/∂y": {"penalty.upward_scale": lambda _: 1.0},
    "`sharpness`": {"penalty.sharpness": lambda *_: 1.0},
    "telling texture from slopes": {"penalty._SLOPES": 9, "penalty._TEXTURE": 10},
    "`caution`": {"choosing.best_caution": lambda *_: 0.0},
    "cell means": {"recipe._CELL_MEAN": [1.0]},
    "half of the rounds": {"recipe._WORKING_ROUNDS": 5, "recipe._FINE_ROUNDS": 2},
}
_load = cache(load)


def error(folder: Path, without: str | None, name: str) -> float:
    """A mask's error is 1 − MCC. The rays are taken as they are, so that only `tv` is judged."""
    case = _load(name, folder)
    with ExitStack() as stack, threadpool_limits(1):
        for constant, value in WITHOUT.get(without, {}).items():
            stack.enter_context(patch(f"linetomo.methods.tv.{constant}", value))
        image = reconstruct(case.scan, Settings(correct=False, slab=False)).f
    return abs(case.is_mask - case.score(image))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with data/, objects/ and field/")
    parser.add_argument("--only", nargs="+", default=WITHOUT, choices=WITHOUT, metavar="ROW")
    options = parser.parse_args()
    names = [name for group in GROUPS.values() for name in group]
    with ProcessPoolExecutor(thread_count()) as pool:

        def errors(without: str | None) -> np.ndarray:
            return np.array(list(pool.map(partial(error, options.folder, without), names)))

        whole = errors(None)
        header("without", *GROUPS, "worst case")
        for title in options.only:
            ratios = dict(zip(names, errors(title) / whole, strict=True))
            means = (np.exp(np.log([ratios[n] for n in group]).mean()) for group in GROUPS.values())
            worst = max(ratios, key=ratios.__getitem__)
            row(title, *(f"{mean:.2f}" for mean in means), f"{ratios[worst]:.2f}, `{worst}`")


if __name__ == "__main__":
    main()
