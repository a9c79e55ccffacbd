"""From a scan as it was measured to the scan that a method is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from linetomo.core.errors import InputError
from linetomo.core.geometry import Array
from linetomo.core.scan import Scan, VolumeScan
from linetomo.preparation import mending, slab, walls
from linetomo.preparation.corrections import in_words
from linetomo.preparation.hardening import Curve
from linetomo.preparation.mistakes import named
from linetomo.preparation.overhang import overhang
from linetomo.preparation.robust import peak_of
from linetomo.preparation.rows import Row, changed
from linetomo.preparation.survey import Survey, survey

_ROWS = 7  # of a volume, beside the strongest
_INCONSISTENT = 0.04


@dataclass(frozen=True, eq=False)
class Prepared:
    """A scan that is ready for any method.

    `record` is plain data, which goes into the result's settings. It holds the `warnings`, and all
    that `finish` needs, so that the workflow can store it beside the scan and go on later.
    """

    scan: Scan | VolumeScan
    survey: Survey
    record: dict[str, Any] = field(default_factory=dict)


def prepare(scan: Scan | VolumeScan, settings: Mapping[str, Any]) -> Prepared:
    """Refuse a scan that can give no image, mend what can be mended, and name the rest.

    Of the `settings`, only those in `PREPARATION` are read, and `single_material`.
    """
    found, told, correct = survey(scan), settings.get("slab"), settings.get("correct", True)
    messages, notes = [], []
    if lost := found.count - len(found.usable):
        messages.append(f"{lost} of {found.count} detector rows hold no data, and are left out")
    rows = _typical_rows(scan, found)
    given = Curve(*settings["hardening"]) if settings.get("hardening") is not None else None
    if given is not None:
        given.check(peak_of(rows[0].rays))
    emitting = isinstance(scan, Scan) and scan.attenuation is not None
    if told and emitting:
        raise InputError("a scan with an attenuation map cannot be a wall: drop --slab, or the map")

    if mistakes := named(scan, found):  # nothing else that the rays show can be believed
        messages, correct = messages + mistakes, False
    is_wall = told if told is not None else not emitting and slab.is_wall(slab.View.of(rows))
    model = mending.Model.empty(rows[0]) if emitting or mistakes else mending.fit(rows, is_wall)
    mended = list(map(model.levelled, rows))
    if told is None and not is_wall and model.sizes() and slab.is_wall(slab.View.of(mended)):
        is_wall, model = True, mending.fit(rows, True)
        mended = list(map(model.levelled, rows))

    sizes, curve, wall = model.sizes(), given or model.found.curve, None
    if is_wall:
        wall = walls.measure(mended, given, correct=True)
        sizes |= {"level": wall.level} if wall.level else {}
        curve = wall.curve
        messages += walls.doubts(wall, mended)
    else:
        messages += _outside([replace(row, rays=curve(row.rays)) for row in mended], told)
        if settings.get("single_material"):  # tv finds a better curve
            curve = given or Curve()
    if not messages and model.found.unexplained > _INCONSISTENT:
        messages.append(
            f"no object in the domain explains these rays (the misfit is at least "
            f"{model.found.unexplained:.0%}), so do not trust the image; check the geometry with "
            "`linetomo plot`, that the domain holds the whole depth, and that nothing moved"
        )
    if any(curve) and given is None:
        sizes["hardening"] = float(curve.gain(peak_of(mended[0].rays)))

    if sizes and not correct:
        messages.append(f"the scan shows {in_words(sizes, scan.units)}, which is left in the image")
    if not correct:
        model, sizes, curve = mending.Model.empty(rows[0]), {}, given or Curve()
        wall = walls.measure(rows, given, correct=False) if is_wall else None
    if wall is not None:
        notes.append(walls.note(wall, bool(told), scan.units))
    if sizes:
        notes.append(f"corrected {in_words(sizes, scan.units)}")

    if sizes or any(curve) or wall is not None:

        def mend(row: Row) -> Array:
            row = model.levelled(row)
            return curve(row.rays) if wall is None else wall.taken_from(row)

        scan = changed(scan, model.moved(scan.geometry), mend)
        found = survey(scan)
    record = {
        "slab": is_wall,
        "background": None if wall is None else wall.background,
        "corrections": sizes,
        "inconsistency": model.found.unexplained,
        "notes": notes,
        "warnings": messages,
    }
    if any(curve) or given is not None or not settings.get("single_material"):
        record |= {"hardening_square": float(curve.square), "hardening_cube": float(curve.cube)}
    return Prepared(scan, found, record)


def finish(image: Array, record: Mapping[str, Any]) -> Array:
    """A method's image, with what `prepare` took out of the rays put back."""
    return image + (record.get("background") or 0.0)


def _typical_rows(scan: Scan | VolumeScan, found: Survey) -> list[Row]:
    """The strongest row, and some more from all over a volume."""
    spaced = np.take(found.usable, np.linspace(0, len(found.usable) - 1, _ROWS).round().astype(int))
    return [Row.of(scan, number) for number in dict.fromkeys([found.rows[0], *spaced.tolist()])]


def _outside(rows: list[Row], told: bool | None) -> list[str]:
    """Warnings about an object that goes on beyond the domain, or beyond what was scanned."""
    geometry, wall = rows[0].geometry, "; for a wall, give --slab" * (told is None)
    if evidence := next(filter(None, (overhang(geometry, row.rays) for row in rows)), None):
        return [
            f"the object reaches outside the domain ({geometry.domain}): {evidence}. What lies "
            f"outside is smeared into the image; enlarge the domain, and check the geometry{wall}"
        ]
    if told is None and (side := slab.open_side(slab.View.of(rows[:1]))):
        return [
            f"the object goes out of view to the {side} at an even thickness, so the data cannot "
            "place its faces: give --slab if it is a wall that fills the domain's depth, and "
            "--no-slab if it is not"
        ]
    return []
