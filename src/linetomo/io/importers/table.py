"""Tables with one ray a line, as CSV or TSV from any spreadsheet."""

import codecs
import csv
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from linetomo.core.checks import brief
from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import Array
from linetomo.core.machine import require_memory
from linetomo.core.scan import Scan, VolumeScan, make_scan
from linetomo.io.importers import numbers
from linetomo.io.importers.options import ImportOptions
from linetomo.io.scans import check_size

MAX_BYTES = 4_000_000_000
MAX_LINE = 100_000
HEADER_WITHIN = 1000
_REQUIRED = ("source_x", "detector_x", "line_integral")
_COLUMNS = (*_REQUIRED, "detector_z")
# A spreadsheet's error value, such as #N/A or #DIV/0!, starts no comment.
_COMMENT = re.compile(r"\s*#(?!(N/A|NV|[A-Z/0]+[!?]|#+)\s*$)")
_HEADING = re.compile(r"[#\s]*(.*?)\s*(?:[(\[]\s*(.*?)\s*[)\]])?\s*", re.DOTALL)


@dataclass(frozen=True)
class _Header:
    line: int
    delimiter: str
    cells: list[str]
    columns: dict[str, int]
    units: set[str]


def read_table(path: Path, options: ImportOptions) -> tuple[Scan | VolumeScan, list[str]]:
    """The scan in a table, and notes for the summary."""
    options.check_for("a table", ["detector_y", "domain"], ["units", "decimal"])
    detector_y, domain = options.frame()
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"{size / 1e9:.1f} GB is past the limit of {MAX_BYTES // 10**9} GB for a table: "
            "bin the detector, or save the scan as TIFFs"
        )
    require_memory(4 * size, "reading this table", "bin the detector, or save the scan as TIFFs")
    header = _find_header(path)
    units = header.units | ({options.units} if options.units else set())
    if len(units) > 1:
        raise InputError(
            f"line {header.line}: the lengths are given in {' and '.join(sorted(units))}: "
            "convert them to one unit"
        )
    table = _values(path, header, options.decimal)
    if not len(table):
        raise InputError(f"there are no rays below the header in line {header.line}")

    (sources, source), (pixels, pixel) = _positions(table[:, 0]), _positions(table[:, 1])
    heights, row = _positions(table[:, 3] if table.shape[1] > 3 else np.zeros(len(table)))
    shape = len(heights), len(sources), len(pixels)
    check_size(*shape[1:], shape[0])
    require_memory(40.0 * np.prod(shape, dtype=float), "this table", "round the positions alike")
    measured = np.isfinite(table[:, 2])
    place = np.ravel_multi_index((row, source, pixel), shape)[measured]
    count = np.bincount(place, minlength=np.prod(shape)).reshape(shape)
    with np.errstate(invalid="ignore"):
        rays = np.bincount(place, table[measured, 2], count.size).reshape(shape) / count
    if (count == 0).mean() > 0.9 and measured.any():
        warn("the sources share few detector positions: round those alike, if they should")
    notes = [
        f"read {len(table):,} lines: {(count == 0).sum():,} missing rays became NaN, "
        f"{(count > 1).sum():,} repeated rays were averaged"
    ]
    volume = heights.any()
    scan = make_scan(
        rays if volume else rays[0],
        sources,
        pixels,
        detector_y,
        domain,
        detector_z=heights if volume else None,
        units=next(iter(units), "1"),
    )
    return scan, notes


def _open(path: Path) -> TextIO:
    """Only ASCII carries meaning here, so which legacy code page a file has does not matter."""
    with path.open("rb") as stream:
        start = stream.read(65536)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    else:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
            encoding = "utf-8-sig"
        except UnicodeDecodeError:
            encoding = "cp1252"
    return path.open(encoding=encoding, errors="replace")


def _lines(stream: TextIO) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: stream.readline(MAX_LINE + 1), ""), start=1):
        if len(line) > MAX_LINE:
            raise InputError(
                f"line {number} is past the limit of {MAX_LINE:,} characters: "
                "this is not a table with one ray a line"
            )
        yield line.strip("\x1a\ufeff")


def _heading(cell: str) -> tuple[str, str | None]:
    """A column's name, as "source_x" for "Source X (mm)", and its unit."""
    match = _HEADING.fullmatch(cell[:200])
    assert match is not None
    plain = re.sub(r"[\s_\-.]", "", match[1].casefold())
    return next((name for name in _COLUMNS if name.replace("_", "") == plain), plain), match[2]


def _find_header(path: Path) -> _Header:
    nearest: tuple[int, list[str]] = (0, list(_REQUIRED))
    with _open(path) as stream:
        for number, line in enumerate(islice(_lines(stream), HEADER_WITHIN), start=1):
            if not re.search("source|detector|integral", line, re.IGNORECASE):
                continue
            for delimiter in "\t;,| ":
                text = line.replace("\0", "").lstrip("# " if delimiter == " " else "")
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
                headings = [_heading(cell) for cell in cells]
                names = [name for name, _ in headings]
                missing = [name for name in _REQUIRED if name not in names]
                if len(missing) < len(nearest[1]):
                    nearest = number, missing
                if missing:
                    continue
                if twice := [name for name in _COLUMNS if names.count(name) > 1]:
                    raise InputError(f"line {number} has two columns {twice[0]}: keep one")
                columns = {name: names.index(name) for name in _COLUMNS if name in names}
                lengths = (headings[k][1] for name, k in columns.items() if name != "line_integral")
                return _Header(number, delimiter, names, columns, set(filter(None, lengths)))
    where = f"the header in line {nearest[0]} lacks" if nearest[0] else "no line is a header with"
    raise InputError(
        f"{where} the column(s) {', '.join(nearest[1])}. A table needs {', '.join(_REQUIRED)}; "
        "save a workbook as CSV first"
    )


def _records(path: Path, header: _Header) -> Iterator[tuple[int, list[str]]]:
    """Each ray's line number, and its cells in the order of `_COLUMNS`."""
    wanted, width = list(header.columns.values()), len(header.cells)
    while not header.cells[width - 1]:
        width -= 1
    with _open(path) as stream:
        lines = islice(_lines(stream), header.line, None)
        reader = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True, strict=False)
        try:
            for cells in reader:
                number = header.line + reader.line_num
                if not "".join(cells).strip() or _COMMENT.match(cells[0]):
                    continue
                if len(cells) <= max(wanted) or "".join(cells[width:]).strip():
                    hint = (
                        "quote decimal commas" if len(cells) > width else "is the file cut short?"
                    )
                    raise InputError(
                        f"line {number} has {len(cells)} cell(s) for {width} columns: {hint}"
                    )
                first = cells[wanted[0]]
                if first[:1] not in "-0123456789" and _heading(first)[0] == "source_x":
                    if [_heading(cells[k])[0] for k in wanted] != list(header.columns):
                        raise InputError(
                            f"line {number} is a header with other columns: split there"
                        )
                    continue
                yield number, [cells[k] for k in wanted]
        except csv.Error as error:
            number = header.line + reader.line_num
            raise InputError(f"line {number} is malformed ({error}): check its quotes") from None


def _find_mark(path: Path, header: _Header) -> str:
    """The decimal mark of the first number that proves one."""
    commas = False
    for _, cells in _records(path, header):
        for cell in cells:
            if mark := numbers.decimal_mark(cell):
                return mark
            commas |= "," in cell
    return "," if commas and header.delimiter == ";" else "."


def _values(path: Path, header: _Header, decimal: str | None) -> Array:
    mark, values = decimal or _find_mark(path, header), array("d")
    for number, cells in _records(path, header):
        for name, cell in zip(header.columns, cells, strict=True):
            try:
                value = numbers.parse(cell, mark, certain=decimal is not None)
            except ValueError as error:
                raise InputError(f"line {number}: the {name} {brief(cell)} {error}") from None
            if value - value != 0 and name != "line_integral":
                raise InputError(f"line {number}: the {name} is missing or infinite: give it")
            values.append(value)
    return np.frombuffer(values).reshape(-1, len(header.columns))


def _positions(values: Array) -> tuple[Array, np.ndarray]:
    """The distinct positions, with those that differ by rounding merged, and each value's."""
    distinct, index = np.unique(values, return_inverse=True)
    new = np.concatenate([[True], np.diff(distinct) > 1e-7 * np.ptp(distinct)])
    return distinct[new], (np.cumsum(new) - 1)[index]
