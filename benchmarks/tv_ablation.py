"""What each of `tv`'s heuristics is worth: the error without it, over the error with it."""

import argparse
from contextlib import ExitStack
from pathlib import Path
from unittest.mock import patch

import numpy as np
from cases import Case, load
from common import header, row

from linetomo import Settings, reconstruct

GROUPS = {
    "smooth": ["test2@0.05"],
    "sharp": ["bag#2"],
    "detail": ["foam#2", "field/rods"],
    "real": ["objects/jaw-50", "data/htc_06a"],
}
WITHOUT = {
    "the weight from left-out exposures": {"choosing._TRUST": 0, "choosing._MARGIN": 1},
    "the cap on the noise": {"noise._ROOM": 1e9},
    "the error of grazing rays": {"misfit._GRAZING": 0},
    "outliers": {"misfit._OUTLIER": np.inf},
    "ρ": {"penalty._FLAT": 1, "penalty._EDGE": 1},
    "ρ's narrowing blur": {"penalty._EDGE_BLURS": (0.008, 0.008)},
    "s": {"penalty._SPARSITY": 0},
    "less ∂f/∂y": {"penalty.upward_scale": lambda _: 1.0},
    "`sharpness`": {"penalty.sharpness": lambda *_: 1.0},
    "the last blur": {"penalty._TERRACE": 0},
    "telling texture from slopes": {"penalty._SLOPES": 9, "penalty._TEXTURE": 10},
    "cell means": {"recipe._CELL_MEAN": [1.0]},
    "half of the rounds": {"recipe._WORKING_ROUNDS": 5, "recipe._FINE_ROUNDS": 2},
}


def errors(cases: list[Case], changes: dict) -> np.ndarray:
    """A mask's error is 1 − MCC. The rays are taken as they are, so that only `tv` is judged."""
    with ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(patch(f"linetomo.methods.tv.{name}", value))
        settings = Settings(correct=False, slab=False)
        return np.array([abs(c.is_mask - c.score(reconstruct(c.scan, settings).f)) for c in cases])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with data/, objects/ and field/")
    folder = parser.parse_args().folder
    groups = [[load(name, folder) for name in names] for names in GROUPS.values()]
    whole = [errors(cases, {}) for cases in groups]
    header("without", *GROUPS, "worst case")
    for title, changes in WITHOUT.items():
        ratios = [errors(cases, changes) / base for cases, base in zip(groups, whole, strict=True)]
        means = (f"{np.exp(np.log(part).mean()):.2f}" for part in ratios)
        row(title, *means, f"{np.concatenate(ratios).max():.2f}")


if __name__ == "__main__":
    main()
