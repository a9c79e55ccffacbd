"""The parts that figures share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from linetomo.core.geometry import Array

# An image is long if it is this many times as wide as high. Its strips are at most so long, unless
# that would take too many.
LONG, _STRIP, _MOST_STRIPS = 4.0, 9.0, 12
PAGE_WIDTH = 11.0


def plain(text: str) -> str:
    """Text that matplotlib will not read as a formula."""
    return text.replace("$", r"\$")


def label(name: str, units: str, *, inverse: bool = False) -> str:
    """An axis label with its unit, if it has one."""
    return name if units == "1" else plain(f"{name} ({'1/' * inverse}{units})")


def sheet(rows: int, columns: int, size: tuple[float, float], title: str) -> tuple[Figure, Any]:
    """A figure and its axes [row, column], each of this size in inches."""
    figure = Figure(figsize=(size[0] * columns + 0.6, size[1] * rows + 0.5), layout="constrained")
    figure.suptitle(plain(title))
    return figure, figure.subplots(rows, columns, squeeze=False)


def panel_size(x: Array, y: Array, width: float = 3.2) -> tuple[float, float]:
    """A size in inches that suits an image's proportions."""
    ratio = float(np.clip(np.ptp(y) / np.ptp(x), 0.3, 1.6))
    return width, width * (0.85 * ratio + 0.15)


def strips(x: Array, y: Array) -> list[slice]:
    """The columns of a long image in equal parts, to be set below each other like lines of text."""
    count = int(np.clip(np.ceil(np.ptp(x) / (np.ptp(y) or np.inf) / _STRIP), 1, _MOST_STRIPS))
    size = max(1, -((1 - len(x)) // count))
    return [slice(first, first + size + 1) for first in range(0, max(1, len(x) - 1), size)]


def colours(images: Iterable[Array]) -> dict[str, Any]:
    """One colour scale for some images: diverging if they are clearly negative, else plain."""
    values = [image[np.isfinite(image)] for image in images]
    low = min(float(part.min(initial=0)) for part in values)
    high = max(float(part.max(initial=0)) for part in values)
    if -low > 0.4 * high:
        return {"cmap": "RdBu_r", "vmin": -max(high, -low), "vmax": max(high, -low)}
    return {"cmap": "viridis", "vmin": low, "vmax": high or 1}


def show(
    axes: Axes, image: Array, x: Array, y: Array, title: str, scale: dict[str, Any] | None = None
) -> ScalarMappable:
    """Draw `image[y, x]` upright, each value centred on its node. NaN shows as grey."""
    axes.set_facecolor("0.8")
    axes.set_title(plain(title), fontsize=10)
    return axes.pcolormesh(
        x, y, image, shading="nearest", rasterized=True, **(scale or colours([image]))
    )


def to_scale(axes: Axes, units: str, across: str = "x", up: str = "y") -> None:
    """Give both axes the same scale, and their labels."""
    axes.set(aspect="equal", xlabel=label(across, units), ylabel=label(up, units))


def blank(axes: Axes, title: str, reason: str) -> None:
    """Say why a panel has no image."""
    axes.set_axis_off()
    axes.set_title(plain(title), fontsize=10)
    axes.text(0.5, 0.5, plain(reason), ha="center", va="center", color="0.4")
