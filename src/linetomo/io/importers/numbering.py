"""Which files in a folder are the projections, and their order."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from linetomo.core.errors import InputError, warn

SUFFIXES = (".tif", ".tiff")
_CALIBRATION = re.compile("flat|dark|white|bright|gain")


def tiffs_in(folder: Path) -> list[Path]:
    """The TIFF files in a folder, less the hidden ones that some systems leave."""
    try:
        return [
            file
            for file in sorted(folder.iterdir())
            if file.suffix.lower() in SUFFIXES and file.name[0] != "." and not file.is_dir()
        ]
    except OSError as error:
        raise InputError(f"the folder cannot be read ({error.strerror}): check it") from None


def projections(folder: Path, others: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The longest numbered series that is not among the `others`, in order; and the stray TIFFs."""
    taken = {file.resolve(): file for file in others}
    files = [file for file in tiffs_in(folder) if file.resolve() not in taken]
    series: dict[str, list[Path]] = {}
    for file in files:
        if re.search(r"\d", file.stem):
            series.setdefault(_pattern(file), []).append(file)
    if not series:
        raise InputError("the folder holds no numbered TIFF files: name them like p_0.tif, p_1.tif")
    ranked = sorted(series, key=lambda name: (bool(_CALIBRATION.search(name)), -len(series[name])))
    chosen = series[ranked[0]]
    for name in ranked[1:]:
        if _CALIBRATION.search(name) and not _CALIBRATION.search(ranked[0]):
            continue
        if len(series[name]) > len(chosen) / 2:
            raise InputError(
                f"the folder holds two series, like {chosen[0].name} and {series[name][0].name}: "
                "move one away, or name it after --flat or --dark"
            )
    members = set(chosen)
    strays = [file for file in files if file not in members]
    if forgotten := [file for file in strays if _CALIBRATION.search(file.stem.casefold())]:
        warn(f"{forgotten[0].name} looks like a flat or a dark, but is not after --flat or --dark")
    return _ordered(chosen), strays


def _pattern(file: Path) -> str:
    return re.sub(r"\d+", "#", file.stem.casefold())


def _ordered(files: list[Path]) -> list[Path]:
    """By the number that counts the files: the first without gaps, or else the last that varies."""
    columns = list(zip(*([int(n) for n in re.findall(r"\d+", f.stem)] for f in files), strict=True))
    counters = [c for c in columns if len(set(c)) == len(c) == max(c) - min(c) + 1]
    numbers = counters[0] if counters else max(columns[::-1], key=lambda column: len(set(column)))
    order = sorted(zip(numbers, files, strict=True))
    step = math.gcd(*(after - before for (before, _), (after, _) in pairwise(order)))
    for (before, file), (after, following) in pairwise(order):
        if after == before:
            raise InputError(f"{file.name} and {following.name} have the same number: remove one")
        if after - before > step:
            raise InputError(
                f"there is a gap in the numbering: {before + step} is missing between {file.name} "
                f"and {following.name}, which would shift every later source. Restore it, or put "
                "an image of NaN or of zero counts in its place"
            )
    return [file for _, file in order]
