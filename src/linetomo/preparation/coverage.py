"""What a scan sees: its angles and its missing rays."""

import numpy as np

from linetomo.core.geometry import Geometry
from linetomo.core.scan import Scan, VolumeScan
from linetomo.preparation.gaps import off_detector


def angles_seen(geometry: Geometry, x: float, y: float) -> tuple[float, float] | None:
    """The first and last direction, in degrees from +y toward +x, of rays through a point."""
    angles = np.degrees(np.arctan((x - geometry.source_x[geometry.sees(x, y)]) / y))
    return (float(angles.min()), float(angles.max())) if len(angles) else None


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

    lines = [
        f"sources   {positions(geometry.source_x, 'x')}, at y = 0",
        f"pixels    {positions(geometry.detector_x, 'x')}, at y = {geometry.detector_y:g}",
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
    if isinstance(scan, Scan):
        missing = np.isnan(scan.line_integral).mean()
    else:
        missing = np.mean([np.isnan(scan.read_row(k)).mean() for k in range(len(scan.detector_z))])
    lines.append(
        f"missing   {missing:.2%} of the rays are NaN; {off_detector(geometry):.1%} of the "
        "domain's shadows fall beside the detector"
    )
    return lines
