"""Pictures of one result."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from linetomo.core.geometry import Array
from linetomo.core.result import Result
from linetomo.plots import panels


def slice_figure(result: Result, title: str) -> Figure:
    """A 2D result, beside its image before post-processing if it has one."""
    images = {"": result.f}
    if result.f_raw is not None:
        images = {"before post-processing": result.f_raw, "final": result.f}
    figure, axes = panels.sheet(1, len(images), panels.panel_size(result.x, result.y, 5.5), title)
    for panel, (name, image) in zip(axes.flat, images.items(), strict=True):
        drawn = panels.show(panel, image, result.x, result.y, name)
        panels.to_scale(panel, result.units)
        figure.colorbar(drawn, label=panels.label("f", result.units, inverse=True), shrink=0.85)
    return figure


def volume_figure(
    cuts: Mapping[str, tuple[float, Array]], nodes: Mapping[str, Array], units: str, title: str
) -> Figure:
    """Three orthogonal slices. `cuts` maps an axis to where it is cut, and the slice there."""
    figure, axes = panels.sheet(1, 3, (4.2, 4), title)
    scale = panels.colours(image for _, image in cuts.values())
    for panel, (axis, (position, image)) in zip(axes.flat, cuts.items(), strict=True):
        up, across = (name for name in "zyx" if name != axis)
        name = f"{axis} = {np.round(position, 12) + 0:.4g}" + f" {units}" * (units != "1")
        drawn = panels.show(panel, image, nodes[across], nodes[up], name, scale)
        panels.to_scale(panel, units, across, up)
    figure.colorbar(drawn, ax=axes, label=panels.label("f", units, inverse=True), shrink=0.8)
    return figure
