"""Reconstruction from file to file, with memory that does not grow with a volume's rows."""

from functools import partial
from typing import Any

from linetomo.io import netcdf
from linetomo.io.files import PathLike, blaming, check_output
from linetomo.io.results import add_image
from linetomo.io.scans import read_scan
from linetomo.reconstruction.recipe import reconstruct_into
from linetomo.reconstruction.settings import Settings


def reconstruct_file(
    scan_file: PathLike, result_file: PathLike, settings: Settings | None = None
) -> dict[str, Any]:
    """Reconstruct a scan file into a result file, and return every setting as resolved."""
    check_output(result_file, [scan_file])
    scan = read_scan(scan_file)
    with blaming(scan_file), netcdf.writing(result_file) as dataset:
        allocate = partial(add_image, dataset, result_file, scan.units)
        record = reconstruct_into(allocate, scan, settings or Settings())
        netcdf.put_settings(dataset, record)
    return record
