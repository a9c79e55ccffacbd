"""Results as TIFF, in the ImageJ form that Fiji and napari read with its voxel size."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile

from linetomo.core.geometry import Array
from linetomo.io import netcdf
from linetomo.io.files import FileError, PathLike, check_output, replacing, require_disk
from linetomo.io.results import image_axes


def export_tiff(result_file: PathLike, output: PathLike) -> None:
    """Write f in single precision. A page's first row is the highest y, and pages ascend in z."""
    if Path(output).suffix.lower() not in (".tif", ".tiff"):
        raise FileError(output, "only TIFF can be exported: end the name in .tif")
    check_output(output, [result_file])
    with netcdf.reading(result_file) as dataset:
        axes = image_axes(dataset)
        units = netcdf.length_unit(dataset, list(axes))
        steps = {
            a: float(np.ptp(nodes)) / max(len(nodes) - 1, 1) or 1.0 for a, nodes in axes.items()
        }
        shape = tuple(len(nodes) for nodes in axes.values())
        require_disk(output, 4.0 * np.prod(shape, dtype=float), "free some")
        upright = np.ix_(np.argsort(-axes["y"]), np.argsort(axes["x"]))

        def pages() -> Iterator[Array]:
            for k in np.argsort(axes["z"]) if "z" in axes else [0]:
                page = netcdf.get(dataset, "f", list(axes), {"z": slice(k, k + 1)})
                yield page.reshape(shape[-2:])[upright].astype(np.float32)

        # ImageJ's header is ASCII, with one entry a line.
        unit = "".join(c if " " <= c <= "~" else f"\\u{ord(c):04X}" for c in units)
        metadata: dict[str, str | float] = {
            "axes": "".join(axes).upper(),
            "unit": "unit" if units == "1" else unit,
        }
        if "z" in axes:
            metadata["spacing"] = steps["z"]
        with replacing(output) as partial, warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*truncating ImageJ file")  # its form past 4 GB
            tifffile.imwrite(
                partial,
                pages(),
                shape=shape,
                dtype=np.float32,
                imagej=True,
                resolution=(1 / steps["x"], 1 / steps["y"]),
                metadata=metadata,
            )
