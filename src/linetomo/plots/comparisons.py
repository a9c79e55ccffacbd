"""Figures that set several results side by side, the paper's among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from linetomo.core.geometry import Array, Field
from linetomo.plots import panels


@dataclass(frozen=True)
class Panel:
    """An image with its title, or in its place the reason that there is none."""

    title: str
    content: Field | str
    sinogram: bool = False
    mask: bool = False


def nine_panels(content: Sequence[Panel], units: str, title: str) -> Figure:
    """The paper's figure of one test, each panel on its own colour scale as there."""
    figure, axes = panels.sheet(3, 3, (4, 3.3), title)
    for letter, panel, entry in zip("abcdefghi", axes.flat, content, strict=True):
        name, image = f"({letter}) {entry.title}", entry.content
        if isinstance(image, str):
            panels.blank(panel, name, image)
            continue
        figure.colorbar(panels.show(panel, image.values, image.x, image.y, name))
        if entry.sinogram:
            panel.set(xlabel="angle of the normal (°)", ylabel=panels.label("offset", units))
        else:
            panels.to_scale(panel, units)
    return figure


def side_by_side(rows: Mapping[str, Sequence[Panel]], units: str, title: str) -> Figure:
    """Named rows of images on one colour scale, which the truth sets if it comes first."""
    images = [
        p.content
        for row in rows.values()
        for p in row
        if isinstance(p.content, Field) and not p.mask
    ]
    first = next(iter(rows.values()))
    size = panels.panel_size(images[0].x, images[0].y, 2.7) if images else (2.7, 2.7)
    figure, axes = panels.sheet(len(rows), len(first), (size[0], size[1] + 0.25), title)
    scale = _common_scale([image.values for image in images], first[0].title == "truth")
    drawn = None
    for line, (name, row) in zip(axes, rows.items(), strict=True):
        for panel, entry in zip(line, row, strict=True):
            if isinstance(image := entry.content, str):
                panels.blank(panel, entry.title, image)
                continue
            if entry.mask:
                panels.show(panel, image.values, image.x, image.y, entry.title, {"cmap": "gray"})
            else:
                drawn = panels.show(panel, image.values, image.x, image.y, entry.title, scale)
            panels.to_scale(panel, units)
            panel.label_outer()
        line[0].set_ylabel(f"{panels.plain(name)}\n{panels.label('y', units)}")
    if drawn is not None:
        unit = panels.label("f", units, inverse=True)
        figure.colorbar(drawn, ax=axes, label=unit, shrink=0.8, extend="both")
    return figure


def _common_scale(images: Sequence[Array], led_by_truth: bool) -> dict:
    if not images:
        return {}
    if led_by_truth:
        return panels.colours(images[:1])
    # One method that has gone wild must not leave the others a single colour.
    peaks = [np.nanmax(np.abs(image), initial=0) for image in images]
    return panels.colours(
        i for i, peak in zip(images, peaks, strict=True) if peak <= np.median(peaks)
    )


def inclusion_errors(table: pd.DataFrame) -> Figure:
    """The paper's figure of errors in the inclusions' location and value, ours and its own."""
    figure, (axes,) = panels.sheet(1, 2, (6, 4), "Errors in the inclusions")
    if table.empty:
        for panel in axes:
            panels.blank(panel, "", "no phantom in the grid has bumps")
        return figure
    table = table.assign(place=table["test"] + "\nno. " + table["inclusion"].astype(str))
    places = list(dict.fromkeys(table["place"]))
    series = table.groupby(["method", "noise"], sort=False)
    width = 0.8 / len(series)
    measures = {
        "location_error": "distance of the extreme",
        "value_error": "error in its value (%)",
    }
    for panel, (column, name) in zip(axes, measures.items(), strict=True):
        factor = 100 if column == "value_error" else 1
        for k, ((method, noise), rows) in enumerate(series):
            means = factor * rows.groupby("place")[[column, f"paper_{column}"]].mean().reindex(
                places
            )
            x = np.arange(len(places)) + (k + 0.5) * width - 0.4
            panel.bar(x, means[column], width, label=f"{method}, noise {noise:g}")
            paper = "the paper's Table 1" if k == 0 else None
            panel.plot(x, means[f"paper_{column}"], "kx", label=paper, clip_on=False)
        panel.set_xticks(range(len(places)), [panels.plain(place) for place in places])
        panel.set_ylabel(name)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", fontsize=8)
    return figure
