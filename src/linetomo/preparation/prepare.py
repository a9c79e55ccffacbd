"""From a scan as it was measured to the scan that a method is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from linetomo.core.geometry import Array
from linetomo.core.scan import Scan, VolumeScan
from linetomo.preparation.overhang import overhang
from linetomo.preparation.survey import Survey, survey


@dataclass(frozen=True, eq=False)
class Prepared:
    """A scan that is ready for any method.

    `record` is plain data, which goes into the result's settings. It holds the `warnings`, and all
    that `finish` needs, so that the workflow can store it beside the scan and go on later.
    """

    scan: Scan | VolumeScan
    survey: Survey
    record: dict[str, Any] = field(default_factory=dict)


def prepare(scan: Scan | VolumeScan, settings: Mapping[str, Any]) -> Prepared:
    """Refuse a scan that can give no image, and find what may spoil one that can.

    Of the `settings`, only those in `PREPARATION` are read.
    """
    found, geometry, messages = survey(scan), scan.geometry, []
    if lost := found.count - len(found.usable):
        messages.append(f"{lost} of {found.count} detector rows hold no data, and are left out")
    if evidence := next(filter(None, (overhang(geometry, rays) for rays in found.samples)), None):
        messages.append(
            f"the object reaches outside the domain ({geometry.domain}): {evidence}. What lies "
            "outside is smeared into the image; enlarge the domain, and check the geometry"
        )
    return Prepared(scan, found, {"warnings": messages})


def finish(image: Array, record: Mapping[str, Any]) -> Array:
    """A method's image, with what `prepare` took out of the rays put back."""
    return image + (record.get("background") or 0.0)
