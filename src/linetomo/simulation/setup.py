"""A phantom in a scanner: the defaults, and the geometry that follows."""

import math
from dataclasses import dataclass, replace

import numpy as np

from linetomo.core.geometry import Array, Domain, Geometry
from linetomo.core.machine import require_memory
from linetomo.core.options import options_of
from linetomo.simulation.phantoms import Phantom, Scanner
from linetomo.simulation.shapes import Slab

# A panel that travels with the source: its width over its height above the source, which is ±37°;
# the source's steps in its distance to the middle of the domain; pixels in the domain's depth.
_PANEL_WIDTH, _STEPS, _PIXELS_DEEP = 1.5, 30, 75


@dataclass(frozen=True)
class Setup:
    """A phantom in a scanner whose every choice is made."""

    phantom: Phantom
    half_length: float
    sources: int
    distance: float
    pixels: int
    rows: int
    gap: float
    panel_width: float | None
    panel_motion: str
    fall_off: bool

    @classmethod
    def of(cls, phantom: Phantom, scanner: Scanner | None = None) -> "Setup":
        """Make the open choices as the phantom does, or else as the paper or a crawler does."""
        given = (scanner or Scanner()).over(phantom.scanner)
        for name, declared in options_of(given).items():
            declared.check(name, getattr(given, name))
        setup = cls(phantom, **vars(given.over(_paper(phantom.domain))))
        if given.panel_motion == "with" or (given.panel_motion is None and phantom.is_wall):
            return cls(phantom, **vars(given.over(_crawler(given, setup).over(setup.scanner))))
        return setup

    @property
    def scanner(self) -> Scanner:
        return Scanner(**{name: getattr(self, name) for name in options_of(Scanner)})

    @property
    def detector_y(self) -> float:
        return self.domain.y_max + self.gap

    @property
    def lift(self) -> float:
        """What must be added to the phantom's y to give the scan's."""
        return self.distance - self.phantom.domain.y_min

    @property
    def domain(self) -> Domain:
        """The phantom's domain in the scan's frame."""
        domain = self.phantom.domain
        return replace(domain, y_min=self.distance, y_max=domain.y_max + self.lift)

    def truth(self, x: Array, y: Array, z: float = 0.0) -> Array:
        """The phantom on a grid in the scan's frame, indexed [y, x]."""
        return self.phantom.image(x, y - self.lift, z)

    def geometry(self) -> Geometry:
        domain, (middle, level), top = self.domain, self.domain.centre, self.detector_y
        pitch = domain.width / self.pixels
        # Against the source, the panel's centre follows the shadow of the domain's centre.
        travel = {"still": 0.0, "with": 1.0, "against": 1 - top / level}[self.panel_motion]
        if self.panel_width is None:
            ends = np.array([-self.half_length, self.half_length])
            reach = (domain.shadow(middle + ends, top)[1] - travel * ends).max() - domain.x_max
            beyond = math.ceil(reach / pitch - 1e-6) + 1
            count = self.pixels + 2 * beyond + 1
        else:
            count = max(2, round(min(self.panel_width / pitch, 1e15) + 1e-6))
        require_memory(
            100 * self.sources * count,
            "the simulated scan",
            "use fewer sources or pixels, a shorter source line, a greater distance or a "
            "narrower panel",
        )
        if self.panel_width is None:
            detector_x = domain.x_min + pitch * (np.arange(count) - beyond)
        else:
            detector_x = middle + pitch * (np.arange(count) - (count - 1) / 2)
        along = np.linspace(-self.half_length, self.half_length, self.sources)
        return Geometry(domain, middle + along, detector_x, top, travel * along if travel else None)

    def detector_z(self) -> Array:
        """Rows centred on z = 0 that catch the shadow of every solid, and a little more."""
        bounds = (solid.bounds() for solid in self.phantom.solids if not isinstance(solid, Slab))
        reaches = (
            max(-low[2], high[2]) * self.detector_y / max(low[1] + self.lift, self.distance)
            for low, high in bounds
        )
        reach = max(reaches, default=self.domain.height / 2)
        return 1.05 * reach * (2 * np.arange(self.rows) / (self.rows - 1) - 1)


def _paper(domain: Domain) -> Scanner:
    return Scanner(3.5 * domain.width / 2, 101, domain.y_min, 150, 41, 0.0, None, "still", False)


def _crawler(given: Scanner, still: Setup) -> Scanner:
    """The defaults for a panel that travels with the source: alike for each metre of the domain."""
    domain = still.domain
    width = given.panel_width or _PANEL_WIDTH * still.detector_y
    half_length = given.half_length or (domain.width + width * domain.y_max / still.detector_y) / 2
    sources = 1 + 2 * math.ceil(min(_STEPS * half_length / domain.centre[1], 1e15) - 1e-6)
    pixels = max(150, round(min(_PIXELS_DEEP * domain.width / domain.height, 1e15) + 1e-6))
    return Scanner(
        half_length, max(sources, 3), pixels=pixels, panel_width=width, panel_motion="with"
    )
