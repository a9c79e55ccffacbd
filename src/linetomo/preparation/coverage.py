"""What a scan sees: its angles and its missing rays."""

from dataclasses import dataclass

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.core.scan import Scan, VolumeScan
from linetomo.preparation.gaps import off_detector


def angles_seen(geometry: Geometry, x: float, y: float) -> tuple[float, float] | None:
    """The first and last direction, in degrees from +y toward +x, of rays through a point."""
    angles = np.degrees(np.arctan((x - geometry.source_x[geometry.sees(x, y)]) / y))
    return (float(angles.min()), float(angles.max())) if len(angles) else None


@dataclass(frozen=True, eq=False)
class Coverage:
    """How many exposures see each place [y, x] of the domain, and over how many degrees."""

    x: Array
    y: Array
    exposures: Array
    degrees: Array

    @classmethod
    def of(cls, geometry: Geometry, columns: int = 301, rows: int = 81) -> "Coverage":
        domain, sources = geometry.domain, geometry.source_x
        x = np.linspace(domain.x_min, domain.x_max, columns)
        y = np.linspace(domain.y_min, domain.y_max, rows)
        exposures, degrees = np.zeros((2, rows, columns))
        for k, level in enumerate(y):
            seen = geometry.sees(x, level)
            ends = sources[[seen.argmax(axis=1), -1 - seen[:, ::-1].argmax(axis=1)]]
            first, last = np.degrees(np.arctan((x - ends) / level))
            exposures[k], degrees[k] = seen.sum(axis=1), (first - last) * seen.any(axis=1)
        return cls(x, y, exposures, degrees)


def _motion(geometry: Geometry, unit: str) -> str:
    first, last = geometry.ends(0.5)
    width, centre = f"{last[0] - first[0]:.6g}{unit} wide", np.round((first + last) / 2, 9) + 0
    if geometry.detector_shift is None:
        return f"{width}, and stands still with its centre at x = {centre[0]:g}"
    rate, start = np.polyfit(geometry.source_x - geometry.source_x.mean(), centre, 1)
    line = start + rate * (geometry.source_x - geometry.source_x.mean())
    how = "with" if rate > 0 else "against"
    if np.abs(centre - line).max() > max(geometry.pitch, 0.1 * np.ptp(centre)):
        return f"{width}; its centre moves about between x = {centre.min():g} and {centre.max():g}"
    return f"{width}; its centre moves {how} the source, from x = {centre[0]:g} to {centre[-1]:g}"


def describe(scan: Scan | VolumeScan) -> list[str]:
    """A scan's geometry, angles and missing rays, as lines of text."""
    geometry, unit = scan.geometry, "" if scan.units == "1" else f" {scan.units}"
    domain = geometry.domain

    def positions(values: np.ndarray, axis: str) -> str:
        text = f"{len(values)}, {axis} from {values[0]:g} to {values[-1]:g}{unit}"
        if len(values) == 1:
            return text
        least, most = np.diff(values).min(), np.diff(values).max()
        step = f"{most:.4g}" if most < 1.01 * least else f"{least:.4g} to {most:.4g}"
        return f"{text}, in steps of {step}"

    moving = geometry.detector_shift is not None
    first = geometry.detector_x + geometry.shifts[0]
    lines = [
        f"sources   {positions(geometry.source_x, 'x')}, at y = 0",
        f"pixels    {positions(first, 'x')}, at y = {geometry.detector_y:g}"
        + ", for the first source" * moving,
        f"panel     {_motion(geometry, unit)}",
    ]
    if isinstance(scan, VolumeScan):
        lines.append(f"rows      {positions(scan.detector_z, 'z')}")
    elif scan.attenuation is not None:
        lines.append(f"map       attenuation up to {scan.attenuation.values.max():.3g}")
    lines += [f"domain    {domain}{unit}", "angles seen, from the vertical:"]
    places = {"centre": domain.centre} | {
        f"{level} {side}": (x, y)
        for level, y in (("bottom", domain.y_min), ("top", domain.y_max))
        for side, x in (("left", domain.x_min), ("right", domain.x_max))
    }
    for name, point in places.items():
        seen = angles_seen(geometry, *point)
        text = f"{seen[1] - seen[0]:5.1f}° ({seen[0]:.1f}° to {seen[1]:.1f}°)" if seen else " none"
        lines.append(f"  {name:<13}{text}")
    whole = Coverage.of(geometry, 101, 11)
    lines.append(
        f"  {'anywhere':<13}{whole.degrees.min():5.1f}° to {whole.degrees.max():.1f}°, in "
        f"{whole.exposures.min():.0f} to {whole.exposures.max():.0f} exposures"
    )
    if isinstance(scan, Scan):
        missing = np.isnan(scan.line_integral).mean()
    else:
        missing = np.mean([np.isnan(scan.read_row(k)).mean() for k in range(len(scan.detector_z))])
    if moving:  # most shadows of a long domain miss a travelling panel, and no harm is done
        lost = f"{np.mean(whole.exposures == 0):.1%} of the domain is in no exposure"
    else:
        lost = f"{off_detector(geometry):.1%} of the domain's shadows fall beside the detector"
    return [*lines, f"missing   {missing:.2%} of the rays are NaN; {lost}"]
