"""`tv` against 200 iterations of SIRT, which is told whether f ≥ 0."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import textured
from cases import load
from common import header, row
from peer import quick_sirt, sirt

from linetomo import Settings, reconstruct
from linetomo.core.geometry import Grid
from linetomo.core.machine import thread_count

DISCS = [f"data/htc_0{k}a" for k in range(1, 8)]
OBJECTS = ("quail", "chest", "jaw", "shell", "cement")
GROUPS = {
    **{
        f"Tests 1 to 4, {n:.0%} noise": [f"test{k}@{n}" for k in (1, 2, 3, 4)] for n in (0.05, 0.15)
    },
    **{
        f"random `{family}`": [f"{family}#{seed}" for seed in (1, 2, 3)]
        for family in ("bag", "wall", "soft", "casting", *textured.FAMILIES)
    },
    **{f"real objects, {arc}°": [f"objects/{o}-{arc}" for o in OBJECTS] for arc in (90, 50)},
    "`rods`": ["field/rods"],
    "`tooth`": ["data/tooth"],
    "`htc`, arcs of 90° to 30°": DISCS,
}
# A curve and a level for the discs' acrylic, fitted on htc_02a with its reference.
KNOWN = {
    "`--single-material`": {"single_material": True},
    "`--single-material --outline circle`": {"single_material": True, "outline": "circle"},
    "`--outline circle --hardening 0.044 0.059 --upper 0.0461`": {
        "outline": "circle",
        "hardening": (0.044, 0.059),
        "upper": 0.0461,
    },
}


def ours(folder: Path | None, settings: dict, name: str) -> float:
    case = load(name, folder)
    return case.score(reconstruct(case.scan, Settings(**settings)).f)


def peers(folder: Path | None, astra: bool, name: str) -> float:
    case = load(name, folder)
    grid = Grid.covering(case.scan.geometry.domain, 150)
    signed = "/" not in name and case.truth.values.min() < -1e-6
    return case.score((sirt if astra else quick_sirt)(case.scan, grid, nonnegative=not signed))


def listed(scores: list[float]) -> str:
    each = ", ".join(f"{score:.3f}" for score in scores)
    return each + f"; mean {np.mean(scores):.3f}" * (len(scores) > 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with data/, objects/ and field/")
    parser.add_argument("--astra", action="store_true", help="ASTRA's own SIRT: half an hour more")
    parser.add_argument("--only", nargs="+", default=[""], help="rows that hold one of these words")
    options = parser.parse_args()
    folder = options.folder

    def wanted(title: str, names: list[str]) -> bool:
        return any(word in title for word in options.only) and bool(folder or "/" not in names[0])

    with ProcessPoolExecutor(thread_count()) as pool:
        header("case", "SIRT", "`tv`")
        for title, names in GROUPS.items():
            if wanted(title, names):
                methods = partial(peers, folder, options.astra), partial(ours, folder, {})
                row(title, *(listed(list(pool.map(method, names))) for method in methods))
        header("`htc`, with", "MCC")
        for title, settings in KNOWN.items():
            if wanted(title, DISCS):
                row(title, listed(list(pool.map(partial(ours, folder, settings), DISCS))))


if __name__ == "__main__":
    main()
