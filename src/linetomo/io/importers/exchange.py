"""Parallel-beam scans in Data Exchange HDF5 files."""

import math
from pathlib import Path

import h5py
import numpy as np

from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import Array
from linetomo.core.machine import require_memory
from linetomo.io.importers import counts
from linetomo.io.scans import check_size
from linetomo.projection.rebinning import Rotation


def read_exchange(path: Path, row: int | None) -> tuple[Rotation, list[str]]:
    """One detector row, the middle one by default, with lengths in pixels; and notes."""
    try:
        with h5py.File(path) as file:
            return _read(file, row)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"not an HDF5 file, or a damaged or truncated one ({error}): copy it again"
        ) from None


def _dataset(file: h5py.File, name: str, axes: int) -> h5py.Dataset | None:
    dataset = file.get(f"exchange/{name}")
    if dataset is not None and (
        not isinstance(dataset, h5py.Dataset)
        or dataset.dtype.kind not in "uif"
        or dataset.ndim not in (axes, max(axes - 1, 1))
        or not dataset.size
    ):
        raise InputError(f"exchange/{name} must hold numbers on {axes} axes: see docs/scans.md")
    return dataset


def _read(file: h5py.File, row: int | None) -> tuple[Rotation, list[str]]:
    data, theta = _dataset(file, "data", 3), _dataset(file, "theta", 1)
    if data is None or theta is None or data.ndim != 3:
        raise InputError(
            "not a Data Exchange file: it needs exchange/data(view, row, column) and exchange/theta"
        )
    views, rows, columns = data.shape
    check_size(max(views, len(theta)), columns)
    require_memory(64.0 * views * columns, "one row of this file", "bin the detector")
    row = (rows - 1) // 2 if row is None else row
    if row >= rows:
        raise InputError(f"--row {row} does not exist: the rows run from 0 to {rows - 1}")

    def mean(name: str) -> Array | None:
        if (frames := _dataset(file, name, 3)) is None:
            return None
        if frames.shape[-2:] != (rows, columns):
            raise InputError(f"exchange/{name} has another size than the projections: crop it")
        check_size(frames.size // (rows * columns), columns)
        return np.reshape(frames[..., row, :], (-1, columns)).mean(axis=0, dtype=float)

    sinogram, flat, dark = data[:, row].astype(float), mean("data_white"), mean("data_dark")
    notes = [f"read row {row} of {rows}, {views} views; lengths are in detector pixels"]
    if flat is None:
        warn(
            "there is no exchange/data_white, so the data are taken for line integrals, not counts"
        )
    else:
        sinogram, dim = counts.line_integrals(sinogram, flat, 0.0 if dark is None else dark)
        notes.append(counts.dark_note(dim))
    return Rotation(sinogram, _degrees(theta), 1.0, math.inf, "pixel"), notes


def _degrees(theta: h5py.Dataset) -> Array:
    angles, unit = np.asarray(theta, dtype=float), str(theta.attrs.get("units", "")).lower()
    if not unit and np.ptp(angles) <= 2.01 * np.pi:
        warn("exchange/theta has no units and spans 2π at most, so it is taken for radians")
        unit = "rad"
    return np.degrees(angles) if "rad" in unit else angles
