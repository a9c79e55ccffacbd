"""Draws the manual's diagrams, beside this file."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle


def canvas() -> Axes:
    axes = Figure(figsize=(6.4, 3.4)).subplots()
    axes.set(aspect="equal")
    axes.set_axis_off()
    return axes


def save(axes: Axes, name: str) -> None:
    assert isinstance(axes.figure, Figure)
    axes.figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=100, bbox_inches="tight")


def frame() -> Axes:
    axes = canvas()
    axes.plot(np.linspace(-3, 3, 25), np.zeros(25), ".", color="tab:red")
    axes.plot([-3.3, 3.3], [3.3, 3.3], color="tab:blue", linewidth=4)
    axes.add_patch(Rectangle((-1, 1), 2, 2, fill=False, color="tab:orange", linewidth=2))
    axes.text(0, -0.35, "sources at (source_x, 0)", ha="center")
    axes.text(0, 3.45, "detector at (detector_x, detector_y)", ha="center")
    axes.text(1.1, 1.05, "domain")
    return axes


def geometry() -> None:
    axes = frame()
    axes.add_patch(Circle((0, 2), 0.45, color="0.5"))
    for source in (-2.5, 0.5):
        for through in np.linspace(-0.6, 0.6, 5):
            end = source + (through - source) * 3.3 / 2
            axes.plot([source, end], [0, 3.3], color="tab:red", linewidth=0.6)
    for name, tip in (("x", (-2.6, 1.4)), ("y", (-3.2, 2.0))):
        axes.annotate(
            name, (-3.2, 1.4), tip, arrowprops={"arrowstyle": "<-"}, ha="center", va="center"
        )
    save(axes, "geometry")


def attenuation() -> None:
    axes = frame()
    axes.add_patch(Circle((0, 2), 0.93, color="0.85"))
    axes.add_patch(Circle((-0.35, 1.65), 0.25, color="tab:green"))
    axes.plot([-2, -0.35], [0, 1.65], ":", color="tab:red")
    axes.plot([-0.35, 1.3], [1.65, 3.3], color="tab:red")
    axes.text(-0.25, 1.25, "f", color="tab:green")
    axes.text(-0.55, 2.3, "c")
    axes.text(1.1, 2.5, "damped by the c\nfrom f onward", color="tab:red")
    save(axes, "attenuation")


def volume() -> None:
    axes = canvas()
    for z in np.linspace(-1.2, 1.2, 9):
        axes.plot([0, 4.4], [0, z], color="tab:red", linewidth=0.6)
        axes.plot(4.4, z, "s", color="tab:blue")
    axes.plot(0, 0, "o", color="tab:red")
    axes.add_patch(Rectangle((2, -1.1), 2, 2.2, fill=False, color="tab:orange", linewidth=2))
    for side in (1, -1):
        axes.fill([2, 4, 2], side * np.array([1.2 * 2 / 4.4, 1.1, 1.1]), color="0.8", linewidth=0)
        axes.text(2.3, 0.9 * side, "NaN", va="center", ha="center")
    axes.text(0, -0.2, "source line,\nseen end on", ha="center", va="top")
    axes.text(4.55, 0, "rows at\ndetector_z", va="center")
    axes.text(3, 1.2, "the result's grid", ha="center")
    for name, tip in (("y", (0.5, 0.7)), ("z", (0, 1.2))):
        axes.annotate(
            name, (0, 0.7), tip, arrowprops={"arrowstyle": "<-"}, ha="center", va="center"
        )
    save(axes, "volume")


if __name__ == "__main__":
    geometry()
    attenuation()
    volume()
