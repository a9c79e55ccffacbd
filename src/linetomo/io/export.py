"""Results for other programs: TIFF for Fiji and napari, NRRD for 3D Slicer and ParaView."""

import math
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import tifffile

from linetomo.io import netcdf
from linetomo.io.files import FileError, PathLike, check_output, replacing, require_disk
from linetomo.io.stacks import Stack


def export_result(result_file: PathLike, output: PathLike) -> None:
    """Write f in single precision, in the format that the output's name ends in."""
    write = {".tif": _tiff, ".tiff": _tiff, ".nrrd": _nrrd}.get(Path(output).suffix.lower())
    if write is None:
        raise FileError(output, "only TIFF and NRRD can be exported: end the name in .tif or .nrrd")
    check_output(output, [result_file])
    with netcdf.reading(result_file) as dataset:
        stack = Stack(dataset)
        require_disk(output, 4.0 * math.prod(stack.shape), "free some")
        with replacing(output) as partial:
            write(stack, partial)


def _tiff(stack: Stack, path: Path) -> None:
    """A page's first row is the highest y, and pages ascend in z."""
    x, y, levels = stack.axes["x"], stack.axes["y"], stack.levels()
    # ImageJ's origin is the pixel at which a coordinate is zero; `inverty` makes y grow upward.
    metadata: dict[str, str | float] = {
        "axes": "".join(stack.axes).upper(),
        "unit": "unit" if stack.units == "1" else _imagej_text(stack.units),
        "min": levels.black,
        "max": levels.white,
        "xorigin": -x.first / x.step,
        "yorigin": y.first / y.step + len(y) - 1 or 1e-9,  # ImageJ takes 0 for the lowest row
        "inverty": "true",
    }
    if (z := stack.axes.get("z")) is not None:
        metadata |= {"spacing": z.step, "zorigin": -z.first / z.step}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")  # its form past 4 GB
        tifffile.imwrite(
            path,
            (plane[::-1].astype(np.float32) for plane in stack.planes()),
            shape=stack.shape,
            dtype=np.float32,
            imagej=True,
            resolution=(1 / x.step, 1 / y.step),
            metadata=metadata,
        )


def _imagej_text(text: str) -> str:
    """ImageJ's header is ASCII, with one entry a line, and is read as Java properties."""
    return re.sub(r"[^ -\[\]-~]", lambda found: f"\\u{min(ord(found[0]), 0xFFFD):04X}", text)


def _nrrd(stack: Stack, path: Path) -> None:
    """Raw data, which ParaView needs, with x fastest. pynrrd would want the volume in memory."""
    axes = list(stack.axes.values())[::-1]
    header = {
        "type": "float",
        "dimension": len(axes),
        "space dimension": len(axes),
        "sizes": " ".join(str(len(axis)) for axis in axes),
        "space directions": " ".join(map(_vector, np.diag([axis.step for axis in axes]))),
        "space origin": _vector(axis.first for axis in axes),
        "kinds": " ".join(["domain"] * len(axes)),
        "endian": "little",
        "encoding": "raw",
    }
    if stack.units != "1":
        unit = re.sub(r"[^\w./^-]", "_", re.sub("[µμ]", "u", stack.units), flags=re.ASCII)
        header["space units"] = " ".join([f'"{unit}"'] * len(axes))
    lines = ["NRRD0004", *(f"{field}: {value}" for field, value in header.items())]
    with path.open("wb") as file:
        file.write("\n".join([*lines, "", ""]).encode("ascii"))
        for plane in stack.planes():
            file.write(plane.astype("<f4").tobytes())


def _vector(values: Iterable[float]) -> str:
    return f"({','.join(repr(float(value)) for value in values)})"
