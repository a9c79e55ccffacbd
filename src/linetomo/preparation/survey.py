"""One pass over a scan, which refuses it if it can give no image, and keeps samples of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import MIN_SOURCES, Array
from linetomo.core.machine import progress
from linetomo.core.scan import Scan, VolumeScan
from linetomo.projection.planes import plane

_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class Survey:
    """What one pass over a scan found: the slices that hold data, and samples of them.

    The samples are the strongest slices, strongest first, and the most negative one.
    """

    usable: list[int]
    samples: list[Array]
    missing: float
    count: int
    rows: tuple[int, ...] = ()  # the samples' numbers


def _slices(scan: Scan | VolumeScan) -> Iterator[Array]:
    if isinstance(scan, Scan):
        yield scan.line_integral
        return
    with progress("checking rows", len(scan.detector_z)) as bar:
        for row in range(len(scan.detector_z)):
            yield plane(scan, row)
            bar.update()


def survey(scan: Scan | VolumeScan) -> Survey:
    """Look at every slice once, and refuse a scan from which no image can come."""
    geometry = scan.geometry
    through = geometry.chords() > 0
    if through.any(axis=1).sum() < MIN_SOURCES:
        raise InputError(
            f"fewer than {MIN_SOURCES} sources send any ray through the domain "
            f"({geometry.domain}) to the detector (x from {geometry.ends()[0].min():g} to "
            f"{geometry.ends()[1].max():g}): check that all use one origin and one unit"
        )
    usable, missing, count, most = [], 0.0, 0, 0
    strongest: list[tuple[float, int, Array]] = []
    lowest: tuple[float, int, Array] = (0.0, 0, np.empty(0))
    for count, rays in enumerate(_slices(scan), start=1):
        measured = np.isfinite(rays) & through
        sources = int(measured.any(axis=1).sum())
        most = max(most, sources)
        if sources >= MIN_SOURCES:
            usable.append(count - 1)
            missing += 1 - measured.sum() / through.sum()
            strongest.append((float(np.abs(rays[measured]).mean()), count, rays))
            lowest = min(lowest, (float(np.minimum(rays[measured], 0).mean()), count, rays))
            strongest = sorted(strongest, key=lambda entry: entry[:2])[-_SAMPLES:]
    if not most:
        raise InputError(
            "no ray through the domain was measured, since all of them are NaN: "
            "check the domain, and the flats and darks of the import"
        )
    if not usable:
        raise InputError(
            f"too few sources: only {most} have rays that are not NaN, and {MIN_SOURCES} are needed"
        )
    samples = {number: rays for _, number, rays in [*strongest[::-1], lowest] if number}
    rows = tuple(number - 1 for number in samples)
    return Survey(usable, list(samples.values()), missing / len(usable), count, rows)
