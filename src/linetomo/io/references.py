"""Reference images, against which the workflow scores a measured scan."""

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.result import Result
from linetomo.io import netcdf
from linetomo.io.files import PathLike
from linetomo.io.results import image_axes


def read_reference(path: PathLike, like: Result) -> Result:
    """The `mask` or the `f` in a file, to be compared with a result. Its settings tell which."""
    with netcdf.reading(path) as dataset:
        name = next((name for name in ("mask", "f") if name in dataset.variables), None)
        if name is None:
            raise InputError("not a reference: store the truth as f(y, x) or mask(y, x)")
        axes = image_axes(dataset, name)
        if ("z" in axes) != (like.z is not None):
            raise InputError("one of the reference and the scan is a volume, and the other is not")
        image = netcdf.get(dataset, name, list(axes))[np.ix_(*map(np.argsort, axes.values()))]
    x, y, z = (np.sort(axes[axis]) if axis in axes else np.empty(0) for axis in "xyz")
    if x[0] >= like.x[-1] or x[-1] <= like.x[0] or y[0] >= like.y[-1] or y[-1] <= like.y[0]:
        raise InputError(f"{path}: the reference lies outside the domain: use the scan's frame")
    settings = {"is_mask": name == "mask"}
    return Result(image, x, y, z if len(z) else None, units=like.units, settings=settings)
