"""The readable names of the runs' result files, and the links that bear them.

A stage's file is named by a digest, so that a change of the grid does not redo it. Its readable
name depends on which axes vary, and is therefore only a second name for the same file.
"""

import os
import shutil
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from linetomo.io.files import replacing
from linetomo.sweep.tasks import digest, slug

_LONGEST = 200
_LIST = ".linked"


def image_paths(
    scope: str, axes: Sequence[Mapping[str, list[Any]]], runs: Sequence[Mapping[str, Any]]
) -> list[str]:
    """Each run's path within results/, such as images/test1/qrm_noise=0.05.nc."""
    varying = [name for paired in axes for name, steps in paired.items() if len(set(steps)) > 1]
    varying = [name for name in varying if name not in ("test", "method")]
    names = []
    for run in runs:
        parts = [f"{name}={_word(run[name])}" for name in varying if run.get(name) is not None]
        names.append(f"{slug(run['test'])}/{'_'.join([run['method'], *parts])}"[:_LONGEST])
    count = Counter(name.lower() for name in names)  # some file systems ignore case
    return [
        f"{scope}images/{name}{f'-{digest(run)[:6]}' if count[name.lower()] > 1 else ''}.nc"
        for name, run in zip(names, runs, strict=True)
    ]


def _word(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "+".join(map(_word, value))
    if isinstance(value, str):
        return slug(value)
    return f"{value:g}".replace("+", "") if isinstance(value, float) else str(value).lower()


def link_images(folder: Path, images: Mapping[str, str]) -> None:
    """Give each result file its path from `image_paths`, and take back those of an earlier grid.

    The links are hard ones, so they outlast the stages' folder and can be sent as files.
    """
    wanted = {"/".join(path.split("/")[-2:]): result for path, result in images.items()}
    folder.mkdir(parents=True, exist_ok=True)
    listing = folder / _LIST
    earlier = set(listing.read_text("utf-8").splitlines()) if listing.exists() else set()
    stale = {folder / name for name in earlier - wanted.keys()}
    for file in stale.intersection(folder.glob("*/*.nc")):
        file.unlink()
        with suppress(OSError):  # it stays if anything else is in it
            file.parent.rmdir()
    with replacing(listing) as partial:
        partial.write_text("".join(f"{name}\n" for name in wanted), "utf-8")
    for name, result in wanted.items():
        (link := folder / name).parent.mkdir(exist_ok=True)
        if not (link.exists() and link.samefile(result)):
            with replacing(link) as partial:
                try:
                    os.link(result, partial)
                except OSError:  # a file system without hard links
                    shutil.copyfile(result, partial)
