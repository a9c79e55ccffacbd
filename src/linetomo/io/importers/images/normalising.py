"""From the images' values to line integrals, by whichever flats there are."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import Array
from linetomo.io.importers import counts
from linetomo.io.importers.images.greys import Greys
from linetomo.io.importers.images.spool import Spool
from linetomo.io.importers.images.stack import Stack
from linetomo.io.importers.options import ImportOptions
from linetomo.preparation import beam

Rows = Callable[[int], Array]

_SAMPLE_ROWS = 9
# Fewer saturated pixels than this share are just left out.
_FEW = 0.002
# A flat is in a collimator's shadow where it has less than this share of its brightness.
_SHADOW = 0.02


@dataclass(frozen=True, eq=False)
class Exposures:
    """All that was read. `flat` and `dark` are means; `flats` is empty unless each has its own."""

    stack: Stack
    detector_y: float
    images: Spool
    greys: Greys
    flat: Array | None
    flats: Spool
    flat_greys: Greys
    dark: Array | None

    @property
    def sample(self) -> np.ndarray:
        """The numbers of a few rows from all over the panel."""
        rows = self.stack.panel.shape[0]
        return np.unique(((np.arange(_SAMPLE_ROWS) + 0.5) * rows / _SAMPLE_ROWS).astype(int))

    def slopes(self, row: int | np.ndarray, ahead: Array | None = None) -> tuple[Array, Array]:
        """dx/dy and dz/dy of the rays [exposure, column] to a row, or [row, ...] to several.

        The detector is `ahead` of the source by so much, and by default as in the exposures.
        """
        stack = self.stack
        ahead = stack.shift - stack.source_x if ahead is None else ahead
        up = stack.panel.z[row] / self.detector_y
        return (stack.panel.x + ahead[:, None]) / self.detector_y, np.reshape(
            up, (*np.shape(up), 1, 1)
        )


def normaliser(taken: Exposures, options: ImportOptions) -> tuple[Rows, list[str]]:
    """The function from a row's number to its line integrals, and notes for the summary."""
    calibrated, values = taken.flat is not None or taken.dark is not None, options.values
    if values is None:
        values = "counts" if calibrated or taken.greys.like_counts else "line-integrals"
    if options.flat_source is not None and taken.flat is None:
        raise InputError("--flat-source says where the flats were taken: give --flat too")
    if values in ("counts", "inverted") or (values == "transmission" and calibrated):
        return _Counts(taken, options, inverted=values == "inverted").normaliser()
    if calibrated:
        raise InputError(f"--values {values} needs no flat and no dark: drop one or the other")

    def saved(row: int) -> Array:
        rays = taken.images.row(row)
        return np.where(np.isinf(rays), taken.greys.ceiling or np.nan, rays)

    convert = counts.converter(values, np.array([saved(row) for row in taken.sample]))
    return lambda row: convert(saved(row)), []


class _Counts:
    def __init__(self, taken: Exposures, options: ImportOptions, *, inverted: bool) -> None:
        self._taken, self._options, self._notes = taken, options, list[str]()
        self._sign = -1 if inverted else 1
        self._dark: Array = np.zeros(taken.stack.panel.shape)
        if taken.dark is not None:
            self._dark = taken.dark
        elif inverted:  # no beam gives the top of the converter's range
            highest = max(taken.greys.highest, taken.flat_greys.highest, 1)
            self._dark += 2.0 ** (2 * np.ceil(np.log2(highest + 1) / 2)) - 1

    def _signal(self, row: int) -> Array:
        """Saturated pixels are unknown, unless the flat is clipped too and they mean air."""
        taken, values = self._taken, self._taken.images.row(row)
        if (ceiling := taken.greys.ceiling) is not None:
            bright = taken.flat is None or taken.flat[row] >= ceiling
            values = np.where(np.isinf(values), np.where(bright, ceiling, np.nan), values)
        return self._sign * (values - self._dark[row])

    def normaliser(self) -> tuple[Rows, list[str]]:
        taken = self._taken
        signal = np.array([self._signal(row) for row in taken.sample])
        reference = (
            self._own(signal) if taken.flat is None else self._from_flats(taken.flat, signal)
        )
        dim = 0
        for row in range(taken.stack.panel.shape[0]):
            dim += int(np.sum((self._signal(row) <= 0) | (reference(row) <= 0)))
        self._check(np.array([np.atleast_2d(reference(row)) for row in taken.sample]), signal)

        def rays(row: int) -> Array:
            return counts.line_integrals(self._signal(row), reference(row), 0.0)[0]

        return rays, [*self._notes, counts.dark_note(dim)]

    def _check(self, reference: Array, signal: Array) -> None:
        taken, rays = self._taken, counts.line_integrals(signal, reference, 0.0)[0]
        if self._options.values is None and taken.flat is not None and np.isfinite(rays).any():
            low, high = np.nanquantile(rays, [0.01, 0.99])
            noise = np.nanmedian(np.abs(np.diff(rays))) if rays.shape[-1] > 1 else 0
            if low < -0.03 - 8 * noise and high < 0.1 * -low + 3 * noise:
                raise InputError(_INVERTED)
        share = max(taken.greys.saturated, taken.flat_greys.saturated)
        if share > _FEW and self._sign > 0:
            where = "images'" if share == taken.greys.saturated else "flats'"
            level = taken.greys.ceiling or taken.flat_greys.ceiling
            warn(
                f"{share:.1%} of the {where} pixels are saturated at {level:g}, so thin parts are "
                "lost and the values are too low: scan again with a shorter exposure"
            )

    def _own(self, signal: Array) -> Rows:
        """With no flat, the typical count in each direction stands for one."""
        taken = self._taken
        shape = beam.typical(signal, *taken.slopes(taken.sample))
        warn(
            f"the images look like counts ({taken.greys.kind}, up to {taken.greys.highest:g}) and "
            "have no --flat, so they are taken relative to their typical value. For a wall, "
            "reconstruct with --slab: f is then the difference from its sound part. Otherwise "
            "give --flat, or --values if they are not counts"
        )
        return lambda row: shape(*taken.slopes(row))

    def _from_flats(self, mean: Array, signal: Array) -> Rows:
        taken, stack = self._taken, self._taken.stack
        flat = self._sign * (mean - self._dark)
        if not np.any(flat > 0):
            if taken.dark is not None and np.nanmedian(signal) < 0 < self._sign:
                raise InputError(_INVERTED + ", unless the flats and darks were swapped")
            raise InputError("the flats are nowhere brighter than the darks: were they swapped?")
        shaded = (flat > 0) & (flat < _SHADOW * np.nanquantile(flat, 0.99))
        if shaded.mean() > _FEW:
            self._notes.append(
                f"left out {shaded.mean():.0%} of the pixels, which the beam hardly reaches"
            )
        flat = np.where(shaded, np.nan, flat)

        each = taken.flats
        if (
            each.count
            and self._options.flat_source is None
            and beam.differ(np.array([each.row(row) for row in taken.sample]))
        ):
            self._notes.append(f"took the {each.count} flats one to each exposure")
            return lambda row: self._sign * (each.row(row) - self._dark[row]) + 0 * flat[row]
        self._notes.append(f"averaged {len(stack.flats)} flat and {len(stack.darks)} dark file(s)")
        if not np.ptp(stack.shift - stack.source_x) > 1e-6 * taken.detector_y:
            return lambda row: flat[row]
        if (source := self._options.flat_source) is None:
            return self._unplaced(flat, signal)
        order = np.argsort(stack.source_x)
        trend = np.polynomial.Polynomial.fit(stack.source_x, stack.shift, 1)
        shift = trend(source) + np.interp(
            source, stack.source_x[order], (stack.shift - trend(stack.source_x))[order]
        )
        return self._moved(flat, shift - source)

    def _moved(self, flat: Array, ahead: float) -> Rows:
        """For every exposure, a flat taken with the detector so far ahead of the source."""
        taken, there = self._taken, np.array([ahead])
        shape = beam.of_flat(flat[taken.sample, None], *taken.slopes(taken.sample, there))
        return lambda row: flat[row] * shape(*taken.slopes(row)) / shape(*taken.slopes(row, there))

    def _unplaced(self, flat: Array, signal: Array) -> Rows:
        """A flat as it is, unless it shows the beam's fall-off and the images show that moving."""
        taken, rows = self._taken, self._taken.sample
        ahead = taken.stack.shift - taken.stack.source_x
        place = beam.place_of(
            flat[rows, None], *taken.slopes(rows, np.zeros(1)), ahead / taken.detector_y
        )
        if place is not None:
            moved = self._moved(flat, place * taken.detector_y)
            tried = np.array([moved(row) for row in rows]), flat[rows, None]
            as_moved, as_given = (beam.scatter(signal, each, *taken.slopes(rows)) for each in tried)
            if as_moved < 0.7 * as_given:
                line = np.polynomial.Polynomial.fit(ahead, taken.stack.source_x, 1)
                warn(
                    "the flat shows the beam's fall-off, which moves with the source, and it was "
                    f"taken to be from a source at x = {line(place * taken.detector_y):.4g}: give "
                    "--flat-source, or one flat for each exposure"
                )
                return moved
        return lambda row: flat[row]


_INVERTED = (
    "the object is brighter than the flat, so the grey values are inverted: give --values inverted"
)
