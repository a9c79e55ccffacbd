"""Files of rotating scanners, rebinned to a line of sources."""

from pathlib import Path

import numpy as np

from linetomo.core.errors import InputError, warn
from linetomo.core.scan import Scan, VolumeScan
from linetomo.io.importers.exchange import read_exchange
from linetomo.io.importers.matlab import read_matlab
from linetomo.io.importers.options import ImportOptions
from linetomo.projection.rebinning import air_level, find_axis, rebin


def read_rotation(
    path: Path, options: ImportOptions, *, matlab: bool
) -> tuple[Scan | VolumeScan, list[str]]:
    """The scan in a MATLAB or a Data Exchange file, and notes for the summary."""
    usable = ["arc", "axis", "distance", "half_width", *(() if matlab else ["row"])]
    options.check_for("a rotating scanner's file", [], usable)
    rotation, notes = (read_matlab(path), []) if matlab else read_exchange(path, options.row)
    sinogram, angles = rotation.sinogram, rotation.angles
    if sinogram.ndim != 2 or len(sinogram) != len(angles) or min(sinogram.shape) < 3:
        raise InputError(
            f"the sinogram has the shape {sinogram.shape}, and there are {len(angles)} angles: "
            "store it as view × bin, with at least 3 of each"
        )
    if not np.isfinite(angles).all():
        raise InputError("the angles hold NaN or infinity: give every view's angle")
    sinogram[~np.isfinite(sinogram)] = np.nan

    axis = options.axis
    if axis is None and not matlab:
        if (axis := find_axis(rotation)) is None:
            warn("the rotation axis is taken to be the middle column: give --axis if it is not")
        else:
            notes.append(f"found the rotation axis at column {axis:.1f}")
    if axis is None:
        axis = (sinogram.shape[1] - 1) / 2
    arc = (options.arc[0], options.arc[1]) if options.arc is not None else None
    scan = rebin(rotation, axis, arc, options.distance, options.half_width)
    if air_level(sinogram) is None:
        warn("the object's shadow reaches the ends of the detector: rays beside it are left as NaN")
    else:
        notes.append("subtracted the level of the air at the detector's ends")
    return scan, notes
