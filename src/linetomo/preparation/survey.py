"""Refusals and warnings that come from the data, before any method runs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import MIN_SOURCES, Array, Geometry
from linetomo.core.machine import progress
from linetomo.core.scan import Scan, VolumeScan
from linetomo.preparation.overhang import overhang
from linetomo.projection.planes import plane
from linetomo.projection.rays import usable_exposures

_SAMPLES = 3
_LARGE_GAPS = 0.1
_GAP_PIXELS = 0.1  # of the domain's width: a longer run of NaN is not bridged faithfully


@dataclass(frozen=True, eq=False)
class Survey:
    """What one pass over a scan found: the slices that hold data, and samples of them.

    The samples are the strongest slices, strongest first, and the most negative one.
    """

    usable: list[int]
    samples: list[Array]
    missing: float
    count: int


def examine(scan: Scan | VolumeScan, method: str) -> tuple[Survey, list[str]]:
    """Survey a scan, and warn about it. Returns the survey and the warnings."""
    found = survey(scan)
    messages = _concerns(scan.geometry, found, method)
    if method == "fbp" and isinstance(scan, Scan) and scan.attenuation is not None:
        messages.append("fbp ignores the scan's attenuation map: the other methods use it")
    for message in messages:
        warn(message)
    return found, messages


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
            f"({geometry.domain}) to the detector (x from {geometry.detector_x[0]:g} to "
            f"{geometry.detector_x[-1]:g}): check that all use one origin and one unit"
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
    return Survey(usable, list(samples.values()), missing / len(usable), count)


def off_detector(geometry: Geometry) -> float:
    """The share of the domain's shadows that falls beside the detector."""
    first, last = geometry.domain.shadow(geometry.source_x, geometry.detector_y)
    low, high = geometry.detector_x[0] - geometry.pitch, geometry.detector_x[-1] + geometry.pitch
    return float(
        1 - np.mean((np.clip(last, low, high) - np.clip(first, low, high)) / (last - first))
    )


def _concerns(geometry: Geometry, found: Survey, method: str) -> list[str]:
    """Warnings about a scan, for one method."""
    messages = []
    if lost := found.count - len(found.usable):
        messages.append(f"{lost} of {found.count} detector rows hold no data, and are left out")
    if evidence := next(filter(None, (overhang(geometry, rays) for rays in found.samples)), None):
        messages.append(
            f"the object reaches outside the domain ({geometry.domain}): {evidence}. What lies "
            "outside is smeared into the image; enlarge the domain, and check the geometry"
        )
    if method == "tv":
        return messages
    remedy = f"{method} needs every ray and has to guess those; --method tv leaves them out"
    if (share := off_detector(geometry)) > 0.01:
        messages.append(
            f"the detector is too short: {share:.0%} of the rays through the domain miss it, and "
            f"were not measured. {remedy}"
        )
    if found.missing > _LARGE_GAPS or any(_has_wide_gap(geometry, r) for r in found.samples):
        messages.append(
            f"the scan has large gaps: {found.missing:.1%} of the rays through the domain are "
            f"missing. {remedy}"
        )
    return messages


def _has_wide_gap(geometry: Geometry, rays: Array) -> bool:
    """Whether a long run of an exposure's rays through the domain is missing."""
    through, measured = geometry.chords() > 0, np.isfinite(rays)
    gaps = (through & ~measured)[usable_exposures(measured, through)]
    run = max(3, round(_GAP_PIXELS * geometry.domain.width / geometry.pitch))
    total = np.cumsum(gaps, axis=1)
    return bool(np.any(total[:, run:] - total[:, :-run] == run))
