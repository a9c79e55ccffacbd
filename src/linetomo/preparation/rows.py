"""A scan's rows as they were measured, and a scan of changed ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.core.scan import Scan, VolumeScan


@dataclass(frozen=True, eq=False)
class Row:
    """`rays[source, detector]`, in a plane that rises by `tilt` along z for each unit of y."""

    geometry: Geometry
    rays: Array
    tilt: float = 0.0

    @classmethod
    def of(cls, scan: Scan | VolumeScan, number: int) -> "Row":
        geometry = scan.geometry
        if isinstance(scan, Scan):
            return cls(geometry, scan.line_integral)
        return cls(geometry, scan.read_row(number), scan.detector_z[number] / geometry.detector_y)

    @property
    def path(self) -> Array:
        """Each ray's length over the depth that it crosses."""
        return np.sqrt(1 + self.tilt**2 + self.geometry.slopes() ** 2)


def changed(
    scan: Scan | VolumeScan, geometry: Geometry, change: Callable[[Row], Array]
) -> Scan | VolumeScan:
    """The scan with each row changed. A volume's rows are changed when they are read."""
    if isinstance(scan, Scan):
        return replace(scan, geometry=geometry, line_integral=change(Row.of(scan, 0)))

    def read_row(number: int) -> Array:
        """In the precision of a volume's file, so that storing it on the way changes nothing."""
        return change(Row.of(scan, number)).astype(np.float32).astype(float)

    return replace(scan, geometry=geometry, read_row=read_row)
