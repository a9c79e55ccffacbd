"""A reconstructed image, with how it was made."""

from dataclasses import dataclass, field
from typing import Any

from linetomo.core.geometry import Array


@dataclass(frozen=True, eq=False)
class Result:
    """`f[y, x]`, or `f[z, y, x]` for a volume, in 1/`units`, on ascending nodes.

    `f_raw` is the image before post-processing, for methods that have any. `settings` holds every
    setting as resolved, and what the method found out on the way. `uncertainty`, if it was asked
    for, is the expected size of f's error at each node.
    """

    f: Array
    x: Array
    y: Array
    z: Array | None = None
    f_raw: Array | None = None
    units: str = "1"
    settings: dict[str, Any] = field(default_factory=dict)
    uncertainty: Array | None = None
