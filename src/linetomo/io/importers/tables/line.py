"""A table's own evidence that the sources or the detector leave their straight line."""

from collections.abc import Mapping

import numpy as np

from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import Array
from linetomo.io.importers.tables.text import UNUSED

# As shares of the source line's length: a departure that blurs the image, and one that ruins it.
_NOTICEABLE, _RUINOUS = 0.002, 0.02


def check_line(columns: Mapping[str, Array]) -> None:
    """Warn about, or refuse, a column that should be constant and is not."""
    length = np.ptp(columns["source_x"])
    for name in UNUSED:
        values = columns.get(name, np.empty(0))
        if not (values := values[np.isfinite(values)]).size:
            continue
        if (change := np.ptp(values)) > _NOTICEABLE * length:
            message = (
                f"{name} varies by {change:.3g}, but linetomo needs the sources and the detector "
                "on straight, level lines: keep only the part that is, or drop the column to go on "
                "regardless"
            )
            if change > _RUINOUS * length:
                raise InputError(message)
            warn(message)
        elif name != "detector_y" and abs(values[0]) > _NOTICEABLE * length:
            warn(
                f"{name} is {values[0]:g}, but the straight line of sources is taken to be at 0: "
                "measure all other lengths from it"
            )
