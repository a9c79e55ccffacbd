"""Pictures of one result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from linetomo.core.geometry import Array
from linetomo.core.result import Result
from linetomo.plots import panels

_UNCERTAINTY = "uncertainty"


def slice_figure(result: Result, title: str) -> Figure:
    """A 2D result, beside its uncertainty or its image before post-processing if it has one."""
    images = {"": result.f}
    if result.f_raw is not None:
        images = {"before post-processing": result.f_raw, "final": result.f}
    if result.uncertainty is not None:
        images = {"f": result.f, _uncertainty_name(result.settings): result.uncertainty}
    if np.ptp(result.x) > panels.LONG * np.ptp(result.y):
        views = [(name, image, "x", "y") for name, image in images.items()]
        return _long_figure(views, {"x": result.x, "y": result.y}, result.units, title)
    figure, axes = panels.sheet(1, len(images), panels.panel_size(result.x, result.y, 5.5), title)
    for panel, (name, image) in zip(axes.flat, images.items(), strict=True):
        drawn = panels.show(panel, image, result.x, result.y, name, _colours(name, [image]))
        panels.to_scale(panel, result.units)
        figure.colorbar(drawn, label=panels.label("f", result.units, inverse=True), shrink=0.85)
    return figure


def _uncertainty_name(settings: Mapping[str, Any]) -> str:
    share = settings.get("estimated_error")
    return _UNCERTAINTY + (f": {share:.0%} of f in all" if isinstance(share, float) else "")


def _colours(name: str, images: Sequence[Array]) -> dict[str, Any]:
    """An uncertainty has colours of its own, so that nobody takes it for the object."""
    return panels.colours(images) | ({"cmap": "magma"} if name.startswith(_UNCERTAINTY) else {})


def volume_figure(
    cuts: Mapping[str, tuple[float, Array]],
    nodes: Mapping[str, Array],
    units: str,
    title: str,
    uncertainty: Mapping[str, Array] | None = None,
) -> Figure:
    """Three orthogonal slices. `cuts` maps an axis to where it is cut, and the slice there.

    The same slices of the `uncertainty` go below them.
    """
    rows: list[list[tuple[str, Array, str, str]]] = [[], []] if uncertainty else [[]]
    for axis, (position, image) in cuts.items():
        up, across = (name for name in "zyx" if name != axis)
        name = f"{axis} = {np.round(position, 12) + 0:.4g}" + f" {units}" * (units != "1")
        rows[0].append((name, image, across, up))
        if uncertainty:
            rows[1].append((f"{_UNCERTAINTY} at {name}", uncertainty[axis], across, up))
    scales = [_colours(views[0][0], [view[1] for view in views]) for views in rows]
    if np.ptp(nodes["x"]) > panels.LONG * np.ptp(nodes["y"]):
        each = [scale for scale in scales for _ in cuts]
        return _long_figure([view for views in rows for view in views], nodes, units, title, each)
    figure, axes = panels.sheet(len(rows), 3, (4.2, 4), title)
    for row, views, scale in zip(axes, rows, scales, strict=True):
        for panel, (name, image, across, up) in zip(row, views, strict=True):
            drawn = panels.show(panel, image, nodes[across], nodes[up], name, scale)
            panels.to_scale(panel, units, across, up)
        figure.colorbar(drawn, ax=row, label=panels.label("f", units, inverse=True), shrink=0.8)
    return figure


def _long_figure(
    views: Sequence[tuple[str, Array, str, str]],
    nodes: Mapping[str, Array],
    units: str,
    title: str,
    scales: Sequence[dict[str, Any]] = (),
) -> Figure:
    """Images with their names and axes, in strips below each other. Each has its own colour bar."""
    parts = [panels.strips(nodes[across], nodes[up]) for _, _, across, up in views]
    heights = []
    for (_, _, across, up), strips in zip(views, parts, strict=True):
        ratio = float(np.ptp(nodes[up])) / (float(np.ptp(nodes[across][strips[0]])) or np.inf)
        heights.append(0.9 + len(strips) * (0.35 + min(0.85 * panels.PAGE_WIDTH * ratio, 3)))
    figure = Figure(figsize=(panels.PAGE_WIDTH, sum(heights) + 0.4), layout="constrained")
    figure.suptitle(panels.plain(title))
    blocks = figure.subfigures(len(views), 1, height_ratios=heights, squeeze=False)
    scales = scales or [_colours(name, [image]) for name, image, _, _ in views]
    for block, view, strips, colours in zip(blocks.flat, views, parts, scales, strict=True):
        name, image, across, up = view
        axes, x = block.subplots(len(strips), 1, squeeze=False)[:, 0], nodes[across]
        for panel, strip in zip(axes, strips, strict=True):
            drawn = panels.show(
                panel, image[:, strip], x[strip], nodes[up], name * (panel is axes[0]), colours
            )
            panels.to_scale(panel, units, across, up)
            if panel is not axes[-1]:
                panel.set_xlabel("")
            left = panel.get_xlim()[0]
            panel.set_xlim(left, left + np.ptp(axes[0].get_xlim()))
        label = panels.label("f", units, inverse=True)
        block.colorbar(drawn, ax=axes, label=label, aspect=8 + 6 * len(axes), pad=0.02, shrink=0.8)
    return figure
