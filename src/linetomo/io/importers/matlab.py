"""Fan-beam scans in the MATLAB structs of the Helsinki Tomography Challenge."""

import warnings
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

from linetomo.core.checks import check_number
from linetomo.core.errors import InputError
from linetomo.core.machine import require_memory
from linetomo.projection.rebinning import Rotation

MAX_BYTES = 4_000_000_000
_LENGTHS = ("distanceSourceOrigin", "distanceSourceDetector", "pixelSizePost")


def read_matlab(path: Path) -> Rotation:
    """The first struct with a `sinogram` and `parameters`, such as CtDataLimited or CtDataFull."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"past the limit of {MAX_BYTES // 10**9} GB for a MATLAB file: save one row"
        )
    require_memory(4 * size, "reading this file", "save one row of the sinogram")
    try:
        structs = _version_7_3(path) if h5py.is_hdf5(path) else _earlier_version(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the readers raise errors of many kinds
        raise InputError(
            f"not a MATLAB file, or a damaged or truncated one ({error}): copy it again"
        ) from None
    scans = [s for s in structs if "sinogram" in s and isinstance(s.get("parameters"), dict)]
    if len(scans) != 1:
        raise InputError(
            f"holds {len(scans)} structs with the fields sinogram and parameters, and needs one: "
            "see docs/scans.md"
        )
    parameters = scans[0]["parameters"]
    if missing := [name for name in ("angles", *_LENGTHS) if name not in parameters]:
        raise InputError(f"the struct's parameters lack {', '.join(missing)}: add them")
    try:
        sinogram = np.asarray(scans[0]["sinogram"], dtype=float)
        angles = np.asarray(parameters["angles"], dtype=float).ravel()
        radius, reach, pixel = (float(np.asarray(parameters[n]).item()) for n in _LENGTHS)
    except (TypeError, ValueError):
        raise InputError("the sinogram, its angles and its distances must be numbers") from None
    for name, value in zip(_LENGTHS, (radius, reach, pixel), strict=True):
        check_number(name, value, above=0)
    unit = parameters.get("distanceUnit")
    return Rotation(
        sinogram, angles, pixel * radius / reach, radius, unit if isinstance(unit, str) else "1"
    )


def _earlier_version(path: Path) -> list[dict[str, Any]]:
    with warnings.catch_warnings():
        warnings.simplefilter("error", scipy.io.matlab.MatReadWarning)
        content = scipy.io.loadmat(path, simplify_cells=True, appendmat=False)
    return [value for value in content.values() if isinstance(value, dict)]


def _version_7_3(path: Path) -> list[dict[str, Any]]:
    def read(dataset: h5py.Dataset) -> Any:
        require_memory(24.0 * dataset.size, f"reading {dataset.name}", "save one row")
        values = np.asarray(dataset).T
        is_text = dataset.attrs.get("MATLAB_class") == b"char"
        return "".join(map(chr, values.ravel())) if is_text else values

    with h5py.File(path) as file:
        return [
            {
                "sinogram": read(group["sinogram"]),
                "parameters": {
                    name: read(dataset)
                    for name, dataset in group["parameters"].items()
                    if name in ("angles", "distanceUnit", *_LENGTHS)
                },
            }
            for group in file.values()
            if isinstance(group, h5py.Group) and "sinogram" in group and "parameters" in group
        ]
