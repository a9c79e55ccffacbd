"""One model of the measurement, fitted to the scan:

    measured = curve⁻¹(line integral, at the place where the detector stood) + level + gain

Each exposure has a level and a place, each pixel a gain, and the scan one curve. A part of the
model stays empty unless the scan gives evidence for it.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from linetomo.core.geometry import Array, Geometry
from linetomo.preparation import exposures, gains, slab
from linetomo.preparation.hardening import Curve
from linetomo.preparation.robust import densest, peak_of
from linetomo.preparation.consistency import groups
from linetomo.preparation.rows import Row

_MOST_PASSES = 4
_MOST_DRIFT = 0.3
# A further pass is made while one changes the rays by more than this share of the peak or a pixel.
_SETTLED_LEVEL, _SETTLED_SHIFT = 0.005, 0.15


@dataclass(frozen=True, eq=False)
class Model:
    """The fitted model. `spread` is that of the gains, and `sound` the rays of a sound wall.

    `unexplained` is the share of the mended rays that no object in the domain would give.
    """

    levels: Array
    shifts: Array
    peak: float
    faults: set[str] = field(default_factory=set)
    spread: float = 0.0
    stuck: int = 0
    curve: Curve = field(default_factory=Curve)
    sound: slab.Sound | None = None
    unexplained: float = 0.0

    @classmethod
    def empty(cls, row: Row) -> "Model":
        """The model of a scanner without faults."""
        return cls(np.zeros(len(row.rays)), np.zeros(len(row.rays)), peak_of(row.rays))

    def moved(self, geometry: Geometry) -> Geometry:
        """The geometry with the detector where it stood."""
        shaken = self.shifts.any()
        return (
            replace(geometry, detector_shift=geometry.shifts + self.shifts) if shaken else geometry
        )

    def levelled(self, row: Row) -> Row:
        """A row without its levels and gains, and with NaN for stuck pixels. The curve is left."""
        rays = row.rays
        if self.stuck:
            rays = np.where(
                gains.bad_pixels(row.geometry, rays, self.spread, self.peak), np.nan, rays
            )
        rays = rays - self.levels[:, None]
        if self.spread:
            plain = rays if self.sound is None else rays - self.sound(row.path)
            rays = rays - gains.gains(rays, self.spread, plain)
        return Row(self.moved(row.geometry), rays, row.tilt)

    def sizes(self) -> dict[str, float]:
        """Each fault that was found, with its size."""
        order = np.linspace(-1, 1, len(self.levels))
        trend = np.polynomial.Legendre.fit(order, self.levels, 3)(order) if self.faults else order
        slow = trend if "drift" in self.faults else self.levels.mean()
        sizes = {
            "level": self.levels.mean(),
            "drift": np.ptp(slow),
            "flicker": np.std(self.levels - slow),
            "shake": np.std(self.shifts),
        }
        sizes = {name: size for name, size in sizes.items() if name in self.faults}
        sizes |= {"gains": self.spread, "stuck": self.stuck}
        return {name: float(size) for name, size in sizes.items() if size}


def fit(rows: list[Row], is_wall: bool) -> Model:
    """The model of a scan, from some of its rows. The first should have much in it."""
    first = rows[0]
    model = Model.empty(first)
    peak, sound = model.peak, slab.sound_wall(slab.View.of(rows)) if is_wall else None
    spread = gains.spread_of_gains(first.rays, peak)
    stuck = sum(int(gains.bad_pixels(row.geometry, row.rays, spread, peak).sum()) for row in rows)
    model = replace(model, spread=spread, stuck=stuck, sound=sound)
    # A wall's level and curve show in its sound part instead.
    tried = set(exposures.FAULTS) - ({"level", "hardening"} if is_wall else set())
    for number in range(_MOST_PASSES):
        row = model.levelled(first)
        found = exposures.find(row, model.sound, tried, sure=model.faults)
        levels = found.levels
        if model.sound is not None and found.faults & {"flicker", "drift"}:
            levels = levels + _steps(replace(row, rays=row.rays - levels[:, None]), model.sound)
        model = replace(
            model,
            faults=found.faults - {"hardening"},
            levels=model.levels + levels,
            shifts=model.shifts + found.shifts,
            curve=found.curve,
            unexplained=found.unexplained,
        )
        if is_wall and model.sizes():
            model = replace(
                model, sound=slab.sound_wall(slab.View.of(list(map(model.levelled, rows))))
            )
        settled = np.sqrt(np.mean(levels**2)) < _SETTLED_LEVEL * peak
        if not model.faults or (
            number and settled and found.shifts.std() < _SETTLED_SHIFT * row.geometry.pitch
        ):
            break
    return model


def _steps(row: Row, sound: slab.Sound) -> Array:
    """The levels that join a long wall's groups of exposures, whose sound parts must agree."""
    steps, plain = np.zeros(len(row.rays)), row.rays - sound(row.path)
    for group in groups(row.geometry):
        steps[group] = np.nan_to_num(densest(plain[group].ravel())[0])
    # Far more than a source drifts is a change in the wall.
    steps = np.where(np.abs(steps) < _MOST_DRIFT, steps, 0)
    return steps - steps.mean()
