"""A folder with one TIFF a source, or one TIFF with one page a source."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import Array
from linetomo.core.machine import progress
from linetomo.core.scan import Scan, VolumeScan, make_scan
from linetomo.io.files import FileError, PathLike, check_output, require_disk, write_failure
from linetomo.io.importers import counts, numbering, pages
from linetomo.io.importers.options import ImportOptions
from linetomo.io.scans import check_size


@dataclass(frozen=True)
class Stack:
    """The files of a scan, and the sizes that their headers give."""

    projections: list[Path]
    flats: list[Path]
    darks: list[Path]
    strays: list[Path]
    sources: int
    shape: tuple[int, int]


def find_stack(path: Path, options: ImportOptions) -> Stack:
    """Sort out the files, reading no pixels yet."""
    options.check_for(
        "a TIFF",
        ["detector_y", "domain", "sources", "pitch"],
        ["units", "offset", "z_offset", "flat", "dark"],
    )
    flats, darks = _expanded(options.flat), _expanded(options.dark)
    if darks and not flats:
        raise InputError("--dark means that the values are counts, which need --flat too")
    if both := {file.resolve() for file in flats} & {file.resolve() for file in darks}:
        raise InputError(f"{min(both).name} is both a flat and a dark: name it once")
    files, strays = numbering.projections(path, flats + darks) if path.is_dir() else ([path], [])
    count, shape = pages.layout(files[0])
    sources = count if len(files) == 1 else len(files)
    check_size(sources, shape[1], shape[0])
    return Stack(files, flats, darks, strays, sources, shape)


def _expanded(entries: Sequence[PathLike] | None) -> list[Path]:
    files = []
    for entry in map(Path, [entries] if isinstance(entries, str | os.PathLike) else entries or []):
        found = numbering.tiffs_in(entry) if entry.is_dir() else [entry]
        if not found:
            raise FileError(entry, "the folder holds no TIFF files: name the flats or darks")
        files += found
    return files


@contextmanager
def opened_tiffs(
    path: Path, options: ImportOptions, output: PathLike
) -> Iterator[tuple[Scan | VolumeScan, list[str]]]:
    """The scan, and notes for the summary.

    Images come by source and scans go by row, so the values pass through a file beside `output`.
    """
    stack = find_stack(path, options)
    check_output(output, stack.projections + stack.flats + stack.darks)
    assert options.sources is not None and options.pitch is not None
    (rows, columns), pitch = stack.shape, options.pitch
    source_x = np.linspace(options.sources[0], options.sources[1], stack.sources)
    detector_x = (options.offset or 0) + pitch * (np.arange(columns) - (columns - 1) / 2)
    detector_z = (options.z_offset or 0) - pitch * (np.arange(rows) - (rows - 1) / 2)
    require_disk(output, 8 * stack.sources * rows * columns, "crop or bin the images")
    with tempfile.TemporaryFile(dir=Path(output).resolve().parent, buffering=0) as spool:

        def read_row(row: int) -> Array:
            rays = np.empty((stack.sources, columns), np.float32)
            for source, line in enumerate(rays):
                spool.seek(4 * columns * (source * rows + row))
                spool.readinto(line.data)
            return rays

        frame, units = (source_x, detector_x, *options.frame()), options.units or "1"
        # Made first, so that a wrong geometry is refused before a long read.
        scan = make_scan(read_row, *frame, detector_z=detector_z, units=units)
        dim = 0
        with progress("reading images", stack.sources) as bar:
            for rays, lost in _line_integrals(stack):
                dim += lost
                try:
                    if spool.write(data := rays.astype(np.float32).tobytes()) < len(data):
                        raise write_failure(output, "no space left")
                except OSError as error:
                    raise write_failure(output, error.strerror or str(error)) from None
                bar.update()
        if rows == 1:
            # A single row off z = 0 sees a tilted plane, which is returned as a slice.
            slope = (detector_x - source_x[:, None]) / frame[2]
            stretch = np.sqrt(1 + (detector_z[0] / frame[2]) ** 2 / (1 + slope**2))
            scan = make_scan(read_row(0) / stretch, *frame, units=units)
        yield scan, _notes(stack, dim)


def _notes(stack: Stack, dim: int) -> list[str]:
    first, last = stack.projections[0].name, stack.projections[-1].name
    notes = [f"read {stack.sources} projections, {first}" + f" to {last}" * (first != last)]
    if stack.flats:
        notes.append(f"averaged {len(stack.flats)} flat and {len(stack.darks)} dark file(s)")
        notes.append(counts.dark_note(dim))
    if stack.strays:
        names = ", ".join(file.name for file in stack.strays[:3]) + ", ..." * (
            len(stack.strays) > 3
        )
        notes.append(f"ignored {len(stack.strays)} other TIFF(s): {names}")
    return notes


def _frames(file: Path, shape: tuple[int, int]) -> Iterator[np.ndarray]:
    for image in pages.images(file):
        if image.shape != shape:
            raise FileError(
                file,
                f"has {image.shape[0]} × {image.shape[1]} pixels, but the first projection has "
                f"{shape[0]} × {shape[1]}: all images need the same size",
            )
        yield image


def _mean(files: list[Path], shape: tuple[int, int]) -> Array:
    total, count = np.zeros(shape), 0
    for file in files:
        for image in _frames(file, shape):
            total += image
            count += 1
    return total / max(count, 1)


def _line_integrals(stack: Stack) -> Iterator[tuple[Array, int]]:
    flat, dark = _mean(stack.flats, stack.shape), _mean(stack.darks, stack.shape)
    if stack.flats and not np.any(flat > dark):
        raise InputError("the flats are nowhere brighter than the darks: were they swapped?")
    warned = False
    for file in stack.projections:
        for page, image in enumerate(_frames(file, stack.shape)):
            if page and len(stack.projections) > 1:
                raise FileError(file, "has several pages, but a folder needs one image a file")
            if stack.flats:
                yield counts.line_integrals(image.astype(float), flat, dark)
                continue
            if not warned and (image.dtype.kind in "ui" or np.all(image > 50)):
                warned = True
                warn(
                    f"the images look like counts ({image.dtype.name}, up to {image.max():g}), but "
                    "without --flat they are taken for line integrals: give --flat, and --dark"
                )
            yield image.astype(float), 0
