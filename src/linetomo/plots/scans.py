"""A picture of a scan: its geometry beside its data."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from linetomo.core.geometry import Geometry
from linetomo.core.scan import Scan, VolumeScan
from linetomo.plots import panels

_MOST_COLUMNS = 2000


def scan_figure(scan: Scan | VolumeScan, title: str) -> Figure:
    """The set-up to scale, and the line integrals: of the middle row, for a volume."""
    geometry, name = scan.geometry, "line integrals"
    if isinstance(scan, VolumeScan):
        row = len(scan.detector_z) // 2
        rays, name = scan.read_row(row), f"{name} of the row at z = {scan.detector_z[row]:.4g}"
    else:
        rays = scan.line_integral
    figure, ((left, right),) = panels.sheet(1, 2, (5.8, 4.6), title)
    draw_geometry(left, geometry, scan.units)

    every = slice(None, None, 1 + geometry.shape[1] // _MOST_COLUMNS)
    drawn = panels.show(right, rays[:, every], geometry.detector_x[every], geometry.source_x, name)
    limits = right.get_xlim()
    ends = geometry.domain.shadow(geometry.source_x, geometry.detector_y)
    for end, text in zip(ends, ("the domain's shadow", None), strict=True):
        right.plot(end, geometry.source_x, "--", color="tab:orange", linewidth=1, label=text)
    right.set(
        xlim=limits,
        xlabel=panels.label("detector x", scan.units),
        ylabel=panels.label("source x", scan.units),
    )
    right.legend(loc="upper right", fontsize=8)
    figure.colorbar(drawn)
    return figure


def draw_geometry(axes: Axes, geometry: Geometry, units: str) -> None:
    """Sources, detector and domain, with the fans of the first and the last source."""
    domain, sources, top = geometry.domain, geometry.source_x, geometry.detector_y
    ends = geometry.detector_x[[0, -1]]
    for source in sources[[0, -1]]:
        axes.fill([source, *ends], [0, top, top], color="tab:red", alpha=0.07, linewidth=0)
    axes.plot(sources, np.zeros_like(sources), ".", color="tab:red", markersize=3, label="sources")
    axes.plot(ends, [top, top], color="tab:blue", linewidth=3, label="detector")
    corner = domain.x_min, domain.y_min
    axes.add_patch(
        Rectangle(
            corner, domain.width, domain.height, color="tab:orange", alpha=0.5, label="domain"
        )
    )
    panels.to_scale(axes, units)
    axes.set_adjustable("datalim")
    axes.set_title("geometry", fontsize=10)
    axes.legend(loc="best", fontsize=8)
