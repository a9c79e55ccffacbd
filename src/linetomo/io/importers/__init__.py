"""Scans as their scanners saved them. Each kind has a module, loaded when it is met."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from linetomo.core.errors import warn
from linetomo.core.geometry import Domain
from linetomo.core.scan import Scan, VolumeScan
from linetomo.io.files import FileError, PathLike, blaming, check_output, existing_file
from linetomo.io.importers import table
from linetomo.io.importers.options import ImportOptions
from linetomo.io.scans import read_scan, write_scan
from linetomo.preparation.mistakes import likeliest
from linetomo.preparation.survey import survey

__all__ = ["Glance", "ImportOptions", "glance", "import_scan", "opened", "source_files"]

_BY_SUFFIX = {
    "tiff": (".tif", ".tiff"),
    "matlab": (".mat",),
    "exchange": (".h5", ".hdf5", ".hdf"),
    "netcdf": (".nc", ".nc4"),
}
_BY_START = {
    "tiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "matlab": (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"),
    "exchange": (b"\x89HDF",),
}


def _kind(path: Path) -> str:
    if path.is_dir():
        return "tiff"
    with existing_file(path).open("rb") as stream:
        start = stream.read(16)
    by_suffix = [kind for kind, suffixes in _BY_SUFFIX.items() if path.suffix.lower() in suffixes]
    by_start = [kind for kind, starts in _BY_START.items() if start.startswith(starts)]
    return [*by_suffix, *by_start, "table"][0]


def import_scan(
    source: PathLike, output: PathLike, options: ImportOptions | None = None
) -> list[str]:
    """Turn TIFFs, a table or a rotating scanner's file into a scan file. Returns a summary."""
    options = options or ImportOptions()
    if _kind(Path(source)) == "netcdf":
        raise FileError(
            source, "netCDF needs no import: give a scan file to `linetomo reconstruct`"
        )
    check_output(output, [source])
    with opened(source, options, output) as (scan, notes):
        given = {name: value for name, value in asdict(options).items() if value is not None}
        write_scan(scan, output, {"import": given})
    return notes


@contextmanager
def opened(
    source: PathLike, options: ImportOptions, output: PathLike
) -> Iterator[tuple[Scan | VolumeScan, list[str]]]:
    """A scan of any kind that can give an image, and notes on it. `output` is where it will go."""
    path = Path(source)
    kind = _kind(path)
    with blaming(source), ExitStack() as stack:
        if kind == "tiff":
            from linetomo.io.importers.tiffs import opened_tiffs

            scan, notes = stack.enter_context(opened_tiffs(path, options, output))
        else:
            scan, notes = _read(path, kind, options)
        # Even a hopeless scan is written, so that it can be plotted: `reconstruct` refuses it.
        if mistake := likeliest(scan, survey(scan)):
            warn(mistake.message)
        yield scan, notes


def _read(path: Path, kind: str, options: ImportOptions) -> tuple[Scan | VolumeScan, list[str]]:
    if kind == "netcdf":
        options.check_for("a scan file", [], [])
        return read_scan(path), []
    if kind == "table":
        return table.read_table(path, options)
    from linetomo.io.importers.rotation import read_rotation

    return read_rotation(path, options, matlab=kind == "matlab")


def source_files(source: PathLike, options: ImportOptions) -> list[Path]:
    """Every file that an import reads."""
    if _kind(path := Path(source)) != "tiff":
        return [path]
    from linetomo.io.importers.tiffs import find_stack

    with blaming(source):
        stack = find_stack(path, options)
    return stack.projections + stack.flats + stack.darks


@dataclass(frozen=True)
class Glance:
    """Enough about a scan to plan its work. `rays` are those of one row; a slice has no `rows`."""

    domain: Domain
    sources: int
    rays: int
    rows: int | None
    has_map: bool = False


def glance(source: PathLike, options: ImportOptions) -> Glance:
    """Size up a scan without reading a whole stack of TIFFs."""
    kind = _kind(path := Path(source))
    with blaming(source):
        if kind == "tiff":
            from linetomo.io.importers.tiffs import find_stack

            stack = find_stack(path, options)
            rows = stack.shape[0] if stack.shape[0] > 1 else None
            return Glance(options.frame()[1], stack.sources, stack.sources * stack.shape[1], rows)
        scan = _read(path, kind, options)[0]
    sources, pixels = scan.geometry.shape
    if isinstance(scan, VolumeScan):
        return Glance(scan.geometry.domain, sources, sources * pixels, len(scan.detector_z))
    return Glance(
        scan.geometry.domain, sources, sources * pixels, None, scan.attenuation is not None
    )
