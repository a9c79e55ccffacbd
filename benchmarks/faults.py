"""The corrections on random scans: what they gain on faulty ones, and cost on clean ones."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle

import numpy as np
from common import header, row
from field_scans import FAULTS, IN_AIR, WALLS, case

from linetomo import ScanWarning, Settings, reconstruct
from linetomo.core.machine import thread_count

# The thresholds were set on seeds below 10.
FIRST_SEED, VOXEL = 100, 5
MIXES = [
    (),
    ("flicker", "drift"),
    ("level",),
    ("gains",),
    ("shake",),
    ("hardening",),
    ("scatter",),
    FAULTS,
]


def error(kind: str, seed: int, faults: tuple[str, ...], correct: bool) -> float:
    """No scan shows the scale of a bent response, so it is left out of the error there."""
    warnings.simplefilter("ignore", ScanWarning)
    subject = case(kind, seed, length=700)
    result = reconstruct(subject.scan(faults), Settings(voxel=VOXEL, correct=correct))
    return subject.error(result, any_scale=bool({"hardening", "scatter"} & {*faults}))


def clean(kind: str, seed: int) -> tuple[bool, bool, float]:
    """Whether a clean scan is warned about or corrected, and how much worse that makes it."""
    warnings.simplefilter("ignore", ScanWarning)
    scan = case(kind, seed, length=700).scan()
    record = reconstruct(scan, Settings(voxel=VOXEL)).settings
    corrected = bool(record["corrections"])
    harm = error(kind, seed, (), True) - error(kind, seed, (), False) if corrected else 0.0
    return bool(record["warnings"]), corrected, harm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clean", type=int, default=50, help="how many clean scans")
    parser.add_argument("--kinds", nargs="*", default=["bag", "opposed", "wall", "belt"])
    options = parser.parse_args()
    with ProcessPoolExecutor(thread_count()) as pool:
        seeds = range(FIRST_SEED, FIRST_SEED + options.clean)
        outcomes = list(pool.map(clean, cycle(IN_AIR + WALLS), seeds))
        warned, corrected, harm = np.transpose(outcomes)
        header("clean scans", "with a warning", "with a correction", "largest rise in error")
        row(len(outcomes), int(warned.sum()), int(corrected.sum()), f"{harm.max():.3f}")

        header("error without → with corrections", *options.kinds)
        for faults in MIXES:
            runs = [
                [
                    pool.submit(error, kind, FIRST_SEED, faults, on)
                    for on in (False, True)[not faults :]
                ]
                for kind in options.kinds
            ]
            name = "all of them" if faults == FAULTS else " and ".join(faults) or "no fault"
            row(name, *(" → ".join(f"{run.result():.2f}" for run in pair) for pair in runs))


if __name__ == "__main__":
    main()
