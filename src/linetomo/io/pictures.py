"""Pictures of files, and files of pictures."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array
from linetomo.io import netcdf
from linetomo.io.files import FileError, PathLike, replacing
from linetomo.io.results import image_axes, read_result
from linetomo.io.scans import read_scan
from linetomo.plots.images import slice_figure, volume_figure
from linetomo.plots.scans import scan_figure

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure in the format that the file's name ends in."""
    kind = Path(path).suffix.lower().lstrip(".") or "png"
    if kind not in _FORMATS:
        raise FileError(path, f"cannot draw a .{kind} file: end the name in .png, .pdf or .svg")
    with replacing(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(partial, format=kind, dpi=110, bbox_inches="tight")


def figure_of(path: PathLike, at: tuple[float, float, float] | None = None) -> Figure:
    """Draw a scan file or a result file. A volume is cut `at` (x, y, z), or at its densest part."""
    title = Path(path).name.encode(errors="replace").decode()
    with netcdf.reading(path) as dataset:
        is_scan = "line_integral" in dataset.variables
        if not is_scan:
            if "f" not in dataset.variables:
                raise InputError("neither a scan nor a result: it holds no line_integral and no f")
            if method := netcdf.get_settings(dataset).get("method"):
                title = f"{title}: {method}"
            if "z" in (axes := image_axes(dataset)):
                units = netcdf.length_unit(dataset, list(axes))
                return volume_figure(_cuts(dataset, axes, at), axes, units, title)
    return (
        scan_figure(read_scan(path), title) if is_scan else slice_figure(read_result(path), title)
    )


def _cuts(
    dataset: netcdf.Dataset, axes: dict[str, Array], at: tuple[float, float, float] | None
) -> dict[str, tuple[float, Array]]:
    def cut(axis: str, index: int) -> Array:
        part = netcdf.get(dataset, "f", "zyx", {axis: slice(index, index + 1)})
        return part.squeeze("zyx".index(axis))

    if at is None:
        level = int(np.argmax([np.nansum(cut("z", k) ** 2) for k in range(len(axes["z"]))]))
        squares = np.nan_to_num(cut("z", level)) ** 2
        row = int(squares.sum(axis=1).argmax())
        # The middle of the dense part of that row, rather than a noisy voxel at its rim.
        dense = np.flatnonzero(squares[row] >= squares[row].max() / 2)
        indices = [level, row, int(dense[len(dense) // 2])]
    else:
        indices = [int(np.abs(axes[a] - p).argmin()) for a, p in zip("zyx", at[::-1], strict=True)]
    return {a: (float(axes[a][k]), cut(a, k)) for a, k in zip("zyx", indices, strict=True)}
