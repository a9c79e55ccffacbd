"""Scans of phantoms. The data are line integrals of the phantom itself, never of a grid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from linetomo.core.checks import check_choice, check_number
from linetomo.core.errors import InputError
from linetomo.core.geometry import Array, Domain, Field, Geometry, Grid
from linetomo.core.machine import require_memory
from linetomo.core.options import options_of
from linetomo.core.scan import Scan, VolumeScan, make_scan
from linetomo.simulation.phantoms import Phantom, Scanner, image_of, line_integrals

NOISE_KINDS = ("proportional", "additive", "photons")
_MAP_CELLS = 200


@dataclass(frozen=True)
class Setup:
    """A phantom in a scanner whose every choice is made."""

    phantom: Phantom
    half_length: float
    sources: int
    distance: float
    pixels: int
    rows: int

    @classmethod
    def of(cls, phantom: Phantom, scanner: Scanner | None = None) -> "Setup":
        """Make the open choices as the phantom does, or else as the paper does."""
        domain = phantom.domain
        paper = Scanner(3.5 * domain.width / 2, 101, domain.y_min, 150, 41)
        chosen = (scanner or Scanner()).over(phantom.scanner.over(paper))
        for name, declared in options_of(chosen).items():
            declared.check(name, getattr(chosen, name))
        return cls(phantom, **vars(chosen))

    @property
    def scanner(self) -> Scanner:
        return Scanner(self.half_length, self.sources, self.distance, self.pixels, self.rows)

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
        domain, middle = self.domain, self.domain.centre[0]
        source_x = middle + np.linspace(-self.half_length, self.half_length, self.sources)
        pitch = domain.width / self.pixels
        reach = domain.shadow(source_x, domain.y_max)[1].max() - domain.x_max
        beyond = math.ceil(reach / pitch - 1e-6) + 1
        require_memory(
            100 * self.sources * (self.pixels + 2 * beyond),
            "the simulated scan",
            "use fewer sources or pixels, a shorter source line or a greater distance",
        )
        detector_x = domain.x_min + pitch * np.arange(-beyond, self.pixels + beyond + 1)
        return Geometry(domain, source_x, detector_x, domain.y_max)

    def detector_z(self) -> Array:
        """Rows centred on z = 0 that catch the shadow of every solid, and a little air."""
        reach = max(
            max(-low[2], high[2]) * self.domain.y_max / max(low[1] + self.lift, self.distance)
            for low, high in (solid.bounds() for solid in self.phantom.solids)
        )
        return 1.05 * reach * (2 * np.arange(self.rows) / (self.rows - 1) - 1)


def simulate(
    phantom: Phantom,
    *,
    noise: float = 0.05,
    seed: int = 0,
    noise_kind: str = "proportional",
    scanner: Scanner | None = None,
) -> Scan | VolumeScan:
    """Scan a phantom, with one independent draw of noise a ray.

    `proportional` is the paper's noise: a factor that is uniform within 1 ± noise. `additive` is
    Gaussian, with a standard deviation of `noise` times the largest line integral. `photons`
    counts 1/noise² photons a ray in air, so that `noise` is the standard deviation there.
    """
    check_number("noise", noise, least=0)
    check_number("seed", seed, least=0, whole=True)
    check_choice("noise_kind", noise_kind, NOISE_KINDS)
    setup = Setup.of(phantom, scanner)
    geometry = setup.geometry()
    frame = geometry.source_x, geometry.detector_x, geometry.detector_y, geometry.domain

    if phantom.solids:
        heights = setup.detector_z()
        peak = 0.0
        if noise_kind == "additive":
            peak = max(np.abs(_project_solids(setup, geometry, z)).max() for z in heights)

        def row(number: int) -> Array:
            exact = _project_solids(setup, geometry, heights[number])
            return _noisy(exact, noise_kind, noise, peak, np.random.default_rng([seed, number]))

        return make_scan(row, *frame, detector_z=heights, units=phantom.units)

    slope, lift = geometry.slopes(), setup.lift
    exact = line_integrals(
        phantom.shapes,
        geometry.source_x[:, None] + slope * lift,
        slope,
        (-lift, geometry.detector_y - lift),
        phantom.attenuation,
    )
    rays = _noisy(exact, noise_kind, noise, np.abs(exact).max(), np.random.default_rng(seed))
    attenuation = None
    if phantom.attenuation:
        grid = Grid.covering(geometry.domain, _MAP_CELLS)
        attenuation = Field(grid.x, grid.y, image_of(phantom.attenuation, grid.x, grid.y - lift))
    return make_scan(rays, *frame, attenuation=attenuation, units=phantom.units)


def _project_solids(setup: Setup, geometry: Geometry, z: float) -> Array:
    start = [geometry.source_x[:, None], np.array(-setup.lift), np.array(0.0)]
    direction = [geometry.detector_x - start[0], np.array(geometry.detector_y), np.array(z)]
    total = np.zeros(geometry.shape)
    for solid in setup.phantom.solids:
        low, high = np.clip(solid.span(start, direction), 0, 1)
        total += solid.value * np.maximum(high - low, 0)
    return total * np.sqrt(sum(part**2 for part in direction))


def _noisy(exact: Array, kind: str, level: float, peak: float, rng: np.random.Generator) -> Array:
    if level == 0:
        return exact
    if kind == "proportional":
        return exact * (1 + level * rng.uniform(-1, 1, exact.shape))
    if kind == "additive":
        return exact + level * peak * rng.standard_normal(exact.shape)
    if -exact.min() - 2 * math.log(level) > 40:
        raise InputError(f"photon noise of {level:g} needs too many counts: raise it, or use 0")
    counts = rng.poisson(np.exp(-exact) / level**2)
    return -np.log(np.where(counts > 0, counts, np.nan) * level**2)
