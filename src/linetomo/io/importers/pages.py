"""The pages of TIFF files, read one at a time, with damage refused."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tifffile

from linetomo.core.errors import InputError
from linetomo.core.machine import require_memory
from linetomo.io.files import blaming, existing_file

MAX_PIXELS = 500_000_000


class _Complaints(logging.Handler):
    """tifffile logs a broken chain of pages and goes on with fewer, which would shift sources."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if "TiffTag" not in record.getMessage():
            self.messages.append(record.getMessage().rpartition("> ")[2])


@contextmanager
def _opened(path: Path) -> Iterator[tifffile.TiffFile]:
    existing_file(path)
    complaints, logger = _Complaints(), logging.getLogger("tifffile")
    logger.addHandler(complaints)
    try:
        with blaming(path):
            try:
                with tifffile.TiffFile(path) as file:
                    if not len(file.pages) or complaints.messages:
                        raise ValueError(next(iter(complaints.messages), "no image"))
                    yield file
            except (InputError, MemoryError):
                raise
            except Exception as error:  # the decoders raise errors of many kinds
                raise InputError(
                    f"not a TIFF, or a damaged or truncated one ({error}): copy it again"
                ) from None
    finally:
        logger.removeHandler(complaints)


def _images(file: tifffile.TiffFile) -> list[tuple[int, tifffile.TiffPage]]:
    """The numbered pages, less thumbnails."""
    pages = [(k, page.aspage()) for k, page in enumerate(file.pages)]
    return [(k, page) for k, page in pages if not page.is_reduced] or pages


def _layout(file: tifffile.TiffFile) -> tuple[int, tuple[int, int]]:
    images = _images(file)
    page = images[0][1]
    shape = page.imagelength, page.imagewidth
    if page.samplesperpixel > 1 and page.planarconfig == tifffile.PLANARCONFIG.CONTIG:
        raise InputError("this is a colour image: save the detector's values as greyscale")
    if page.dtype is None or page.dtype.kind not in "uif":
        raise InputError("its pixels are not real numbers: save them as 16 or 32 bit")
    if math.prod(page.shape) > MAX_PIXELS:
        raise InputError(
            f"an image of {shape[0]:,} × {shape[1]:,} pixels would take "
            f"{8e-9 * math.prod(shape):,.1f} GB of memory, past the limit of {MAX_PIXELS:,} "
            "pixels: bin or crop it"
        )
    require_memory(64 * math.prod(page.shape), "an image this large", "bin or crop it")
    if any(other.shape != page.shape for _, other in images):
        raise InputError("its pages differ in size: keep the projections only")
    # ImageJ describes a stack of over 4 GB by its first page alone.
    stated = (file.imagej_metadata or {}).get("images", 1)
    return max(len(images) * page.samplesperpixel, stated), shape


def layout(path: Path) -> tuple[int, tuple[int, int]]:
    """How many images a file holds, and their rows and columns."""
    with _opened(path) as file:
        return _layout(file)


def images(path: Path) -> Iterator[np.ndarray]:
    """Each image as [row, column], in the type that it was saved in."""
    with _opened(path) as file:
        (count, shape), pages = _layout(file), _images(file)
        first = pages[0][1]
        if count > len(pages) * first.samplesperpixel:
            assert first.dtype is not None
            file.filehandle.seek(first.dataoffsets[0])
            for _ in range(count):
                kind = file.byteorder + first.dtype.char
                yield file.filehandle.read_array(kind, math.prod(shape)).reshape(shape)
            return
        for number, page in pages:
            ends = np.add(page.dataoffsets, page.databytecounts)
            if ends.max() > file.filehandle.size:
                raise ValueError("the file ends within an image")
            yield from _decoded(path, number, page).reshape(-1, *shape)


def _decoded(path: Path, number: int, page: tifffile.TiffPage) -> np.ndarray:
    try:
        return page.asarray()
    except (ValueError, ImportError) as error:
        if "imagecodecs" not in str(error):
            raise
    from PIL import Image  # it has LZW, for which tifffile wants a large further package

    with Image.open(path) as image:
        image.seek(number)
        return np.array(image)
