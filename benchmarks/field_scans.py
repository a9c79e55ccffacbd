"""Seeded random scans as they come from the field: objects, scanners, and what scanners do wrong.

Rays are line integrals in closed form, counted with Poisson noise. Lengths are in mm.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from linetomo import Domain, Phantom, Result, Scan, make_scan
from linetomo.core.geometry import Array, Geometry
from linetomo.simulation.phantoms import image_of, line_integrals
from linetomo.simulation.shapes import Bump, Ellipse, Shape, rectangle

IN_AIR = ("bag", "opposed", "short", "conveyor", "plate", "pipe", "soft")
WALLS = ("wall", "even bars", "belt")
FAULTS = ("flicker", "drift", "level", "gains", "shake", "hardening", "scatter")
TOP = 620.0


@dataclass(frozen=True)
class Case:
    phantom: Phantom
    geometry: Geometry
    photons: float
    seed: int

    def error(self, result: Result, *, any_scale: bool = False) -> float:
        """Against the mean of four points a cell."""
        quarter = (result.x[1] - result.x[0]) / 4
        x, y = (np.clip(v, v[0] + 2 * quarter, v[-1] - 2 * quarter) for v in (result.x, result.y))
        places = [(x + a, y + b) for a in (-quarter, quarter) for b in (-quarter, quarter)]
        truth, f = np.mean([image_of(self.phantom.shapes, *p) for p in places], axis=0), result.f
        if any_scale:
            f = f * np.sum(f * truth) / np.sum(f * f)
        return float(np.linalg.norm(f - truth) / np.linalg.norm(truth))

    def scan(self, faults: Collection[str] = ()) -> Scan:
        rng, geometry = np.random.default_rng([self.seed, 1]), self.geometry
        sources, pixels = geometry.shape
        sizes = dict(zip(FAULTS, rng.uniform(0.5, 1, len(FAULTS)), strict=True))
        size = {name: sizes[name] * (name in faults) for name in FAULTS}
        shift = geometry.shifts + 2 * geometry.pitch * size["shake"] * rng.normal(size=sources)
        slopes = replace(geometry, detector_shift=shift).slopes()
        exact = line_integrals(self.phantom.shapes, geometry.source_x[:, None], slopes)
        energies: Array = 1 + 0.8 * size["hardening"] * np.array([-0.8, -0.3, 0.3, 0.8])
        passed = np.mean(np.exp(-exact[..., None] * energies), axis=-1)
        passed += 0.06 * size["scatter"] * (1 - passed)
        source = 0.1 * size["flicker"] * rng.normal(size=sources)
        source += 0.15 * size["drift"] * np.linspace(-1, 1, sources)
        source += 0.25 * size["level"] * rng.choice([-1, 1])
        gain = 1 + 0.05 * size["gains"] * rng.normal(size=pixels)
        counts = rng.poisson(self.photons * passed * np.exp(source)[:, None] * gain).astype(float)
        if "gains" in faults:
            counts[:, rng.choice(pixels, 3)] = self.photons * rng.uniform(0.05, 1.2, 3)
        rays = -np.log(np.where(counts > 0, counts, np.nan) / self.photons)
        frame = geometry.source_x, geometry.detector_x, TOP, geometry.domain
        scan = make_scan(rays, *frame, units="mm", detector_shift=geometry.detector_shift)
        assert isinstance(scan, Scan)
        return scan


def _bag(rng: np.random.Generator, x: float) -> list[Shape]:
    shapes: list[Shape] = [Ellipse((x, 450), tuple(rng.uniform([150, 90], [185, 135])), 0.002)]
    for k in range(rng.integers(4, 9)):
        centre, size = tuple(rng.uniform([x - 90, 400], [x + 90, 500])), rng.uniform(8, 42, 2)
        kind, scale = (Ellipse, 1) if k % 2 else (rectangle, 1.7)
        shapes.append(
            kind(centre, tuple(scale * size), rng.uniform(0.004, 0.02), rng.uniform(0, 180))
        )
    return shapes


def _wall(rng: np.random.Generator, domain: Domain, even: bool) -> list[Shape]:
    value, (bottom, top) = rng.uniform(0.008, 0.014), (domain.y_min, domain.y_max)
    shapes: list[Shape] = [rectangle(domain.centre, (1e6, domain.height), value)]
    step, first, stop = rng.uniform(80, 150), domain.x_min - 500, domain.x_max + 500
    for y in (bottom + 0.2 * domain.height, top - 0.2 * domain.height):
        for x in np.arange(first + rng.uniform(0, step), stop, step):
            radius, (right, up) = (
                9 if even else rng.uniform(6, 13),
                rng.uniform(-1, 1, 2) * (not even),
            )
            shapes.append(Ellipse((x + 15 * right, y + 6 * up), (radius, radius), 0.025))
    for x in np.arange(first + rng.uniform(0, 300), stop, 300) if not even else []:
        radii = tuple(rng.uniform([12, 10], [35, 0.14 * domain.height]))
        shapes.append(Ellipse((x, domain.centre[1]), radii, -value))
    return shapes


def case(kind: str, seed: int, length: float = 1000) -> Case:
    """`length` is that of a belt or a conveyor."""
    rng, pitch = np.random.default_rng(seed), [3.0, 2.0, 4.0][seed % 3]
    domain, panel, follows = Domain(-200, 200, 300, 600), 1800.0, 0.0
    sources = rng.uniform(350, 520) * np.linspace(-1, 1, rng.integers(35, 80))
    shapes = _bag(rng, 0)
    if kind in WALLS:
        domain, panel = Domain(-200, 200, rng.uniform(380, 460), 600), rng.uniform(380, 600)
    if kind in ("belt", "conveyor"):
        domain = replace(domain, x_min=-length / 2, x_max=length / 2)
        panel, follows = rng.uniform(550, 900), 1
        sources = (length / 2 + 300) * np.linspace(-1, 1, round((length + 600) / 14))
        shapes = [
            s for x in np.arange(220 - length / 2, length / 2 - 200, 450) for s in _bag(rng, x)
        ]
    if kind in WALLS:
        shapes = _wall(rng, domain, kind == "even bars")
    elif kind == "opposed":
        panel, follows = rng.uniform(600, 800), -0.378
    elif kind == "short":
        panel = rng.uniform(300, 600)
    elif kind == "plate":
        shapes = [
            rectangle((0, rng.uniform(350, 590)), (340, rng.uniform(3, 10)), 0.03),
            *shapes[1:3],
        ]
    elif kind == "pipe":
        radius = rng.uniform(60, 140)
        shapes = [Ellipse((0, 450), (r, r), v) for r, v in ((radius, 0.02), (0.85 * radius, -0.02))]
    elif kind == "soft":
        places = rng.uniform([-100, 400], [100, 500], (4, 2))
        shapes = [Bump(tuple(p), rng.uniform(40, 95), rng.uniform(0.004, 0.012)) for p in places]
    pixels = pitch * (np.arange(round(panel / pitch)) - panel / pitch / 2)
    geometry = Geometry(domain, sources, pixels, TOP, follows * sources if follows else None)
    return Case(Phantom(domain, shapes, units="mm"), geometry, 10 ** rng.uniform(3.7, 4.7), seed)
