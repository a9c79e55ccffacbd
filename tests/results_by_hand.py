"""Result files written with netCDF alone, as another program might write them."""

import json

import netCDF4
import numpy as np


def ball(axes, centre, radius):
    """1 inside and 0 outside, with the dimensions in the order of `axes`."""
    offsets = np.ix_(*(nodes - centre[name] for name, nodes in axes.items()))
    return 1.0 * (sum(offset**2 for offset in offsets) <= radius**2)


def write(path, axes, f, units="mm", settings=None, **more):
    with netCDF4.Dataset(path, "w") as dataset:
        for name, nodes in axes.items():
            dataset.createDimension(name, len(nodes))
            dataset.createVariable(name, "f8", [name])[:] = nodes
            dataset[name].units = units
        for name, values in {"f": f, **more}.items():
            dataset.createVariable(name, "f4", list(axes))[:] = values
        if settings is not None:
            dataset.settings = json.dumps(settings)
    return path
