"""Scan files, as docs/formats.md describes them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, fields
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array, Domain, Field
from linetomo.core.machine import progress
from linetomo.core.scan import Scan, VolumeScan, make_scan
from linetomo.core.version import MOVING_FORMAT
from linetomo.io import netcdf
from linetomo.io.files import PathLike, require_disk

MAX_RAYS_PER_ROW = 200_000_000
MAX_ROWS = 100_000
_RAYS = ("source", "detector")
_ROWS_PER_READ = 16
_RAYS_PER_READ = 16_000_000


def read_scan(path: PathLike) -> Scan | VolumeScan:
    """Read a scan file. A volume's rows stay on disk until they are asked for."""
    with netcdf.reading(path) as dataset:
        if "line_integral" not in dataset.variables:
            kind = "a result, not a scan" if "f" in dataset.variables else "not a scan"
            raise InputError(
                f"this is {kind}: it has no variable line_integral. "
                "Make a scan with `linetomo import` or `linetomo simulate`"
            )
        version = netcdf.number_attribute(dataset, "linetomo_format")
        moving = version == MOVING_FORMAT or "detector_shift" in dataset.variables
        volume = "row" in dataset["line_integral"].dimensions
        netcdf.find(dataset, "line_integral", ("row", *_RAYS) if volume else _RAYS)
        sources, detectors = (len(dataset.dimensions[name]) for name in _RAYS)
        check_size(sources, detectors, len(dataset.dimensions["row"]) if volume else 1)
        domain = Domain(*(netcdf.number_attribute(dataset, edge.name) for edge in fields(Domain)))
        lengths = ["source_x", "detector_x", "detector_y", "detector_z", "detector_shift"]
        attenuation = None
        if "attenuation" in dataset.variables:
            lengths += ["x", "y"]
            attenuation = _read_attenuation(dataset, volume)
        return make_scan(
            _row_reader(Path(path).absolute(), sources * detectors)
            if volume
            else netcdf.get(dataset, "line_integral", _RAYS),
            netcdf.get(dataset, "source_x", ["source"]),
            netcdf.get(dataset, "detector_x", ["detector"]),
            float(netcdf.get(dataset, "detector_y", [])),
            domain,
            detector_z=netcdf.get(dataset, "detector_z", ["row"]) if volume else None,
            attenuation=attenuation,
            units=netcdf.length_unit(dataset, lengths),
            detector_shift=netcdf.get(dataset, "detector_shift", ["source"]) if moving else None,
        )


def check_size(sources: int, detectors: int, rows: int = 1) -> None:
    """Refuse a scan past the limits, before it is read."""
    if max(sources, 1) * max(detectors, 1) > MAX_RAYS_PER_ROW:
        raise InputError(
            f"{sources:,} sources × {detectors:,} pixels would take "
            f"{8e-9 * sources * detectors:,.1f} GB of memory a row, past the limit of "
            f"{MAX_RAYS_PER_ROW:,} rays: bin the detector or use fewer sources"
        )
    if rows > MAX_ROWS:
        raise InputError(f"{rows:,} rows are past the limit of {MAX_ROWS:,}: bin or crop the rows")


def _read_attenuation(dataset: netcdf.Dataset, volume: bool) -> Field:
    if volume:  # `make_scan` refuses it, whatever its shape
        return Field(np.empty(0), np.empty(0), np.empty((0, 0)))
    values = netcdf.get(dataset, "attenuation", ["y", "x"])
    return Field(netcdf.get(dataset, "x", ["x"]), netcdf.get(dataset, "y", ["y"]), values)


def _row_reader(path: Path, rays: int) -> Callable[[int], Array]:
    """Rows come in blocks, since a compressed file may have to be unpacked for every read."""
    size = int(np.clip(_RAYS_PER_READ // max(rays, 1), 1, _ROWS_PER_READ))

    @lru_cache(maxsize=1)
    def block(number: int) -> Array:
        with netcdf.reading(path) as dataset:
            rows = slice(number * size, (number + 1) * size)
            return netcdf.get(dataset, "line_integral", ("row", *_RAYS), {"row": rows})

    return lambda row: block(row // size)[row % size]


def write_scan(
    scan: Scan | VolumeScan, path: PathLike, settings: Mapping[str, Any] | None = None
) -> None:
    """Write a scan file, with a record of the `settings` that made it."""
    geometry, units = scan.geometry, scan.units
    with netcdf.writing(path, settings) as dataset:
        dataset.setncatts({name: float(edge) for name, edge in asdict(geometry.domain).items()})
        netcdf.put(dataset, "source_x", ["source"], geometry.source_x, units=units)
        netcdf.put(dataset, "detector_x", ["detector"], geometry.detector_x, units=units)
        netcdf.put(dataset, "detector_y", [], geometry.detector_y, units=units)
        coordinates = "source_x detector_x detector_y"
        if geometry.detector_shift is not None:
            dataset.linetomo_format = MOVING_FORMAT
            netcdf.put(dataset, "detector_shift", ["source"], geometry.detector_shift, units=units)
            coordinates += " detector_shift"
        if isinstance(scan, VolumeScan):
            require_disk(
                path, 4 * len(scan.detector_z) * math.prod(geometry.shape), "use fewer rows"
            )
            _write_rows(dataset, scan)
            coordinates += " detector_z"
        else:
            netcdf.put(dataset, "line_integral", _RAYS, scan.line_integral)
            if (field := scan.attenuation) is not None:
                netcdf.put(dataset, "x", ["x"], field.x, units=units)
                netcdf.put(dataset, "y", ["y"], field.y, units=units)
                unit = netcdf.per_length(units)
                netcdf.put(dataset, "attenuation", ["y", "x"], field.values, units=unit)
        dataset["line_integral"].setncatts({"units": "1", "coordinates": coordinates})


def _write_rows(dataset: netcdf.Dataset, scan: VolumeScan) -> None:
    netcdf.put(dataset, "detector_z", ["row"], scan.detector_z, units=scan.units)
    chunk = (1, *scan.geometry.shape)
    variable = dataset.createVariable(
        "line_integral", "f4", ("row", *_RAYS), chunksizes=chunk, fletcher32=True
    )
    variable.set_var_chunk_cache(size=1)
    with progress("writing rows", len(scan.detector_z)) as bar:
        for row in range(len(scan.detector_z)):
            variable[row] = scan.read_row(row)
            bar.update()
