"""Seeded random bags, walls, soft objects and castings, at several distances and kinds of noise."""

from collections.abc import Callable

import numpy as np

from linetomo import Domain, Phantom, Scan, Scanner, simulate
from linetomo.simulation.shapes import Bump, Ellipse, Polygon, Shape, rectangle

NOISES = [("proportional", 0.05), ("additive", 0.01), ("photons", 0.02), ("proportional", 0.15),
          ("additive", 0.04), ("photons", 0.005)]  # fmt: skip
DISTANCES = [1.0, 2.0, 3.0, 4.0, 1.5]


def bag(rng: np.random.Generator, distance: float) -> Phantom:
    """A case with a thin shell and light packing, and overlapping items of any density."""
    y, turn = distance + 1, rng.uniform(-12, 12)
    size = np.array([rng.uniform(1.4, 1.65), rng.uniform(1.0, 1.5)])
    shapes: list[Shape] = [
        rectangle((0, y), tuple(size), 0.6, turn),
        rectangle((0, y), tuple(size - 0.08), -0.5, turn),
    ]
    for _ in range(rng.integers(4, 9)):
        centre = tuple((0, y) + 0.27 * size * rng.uniform(-1, 1, 2))
        value, angle, extent = (
            rng.uniform(0.3, 1.5),
            rng.uniform(0, 180),
            rng.uniform(0.05, 0.25, 2),
        )
        kind = rng.integers(3)
        if kind == 0:
            shapes.append(Ellipse(centre, tuple(extent), value, angle))
        elif kind == 1:
            shapes.append(rectangle(centre, tuple(1.7 * extent), value, angle))
        else:
            corners = 0.22 * np.exp(1j * (np.radians(angle) + np.cumsum(rng.uniform(1.2, 2.4, 3))))
            shapes.append(
                Polygon(tuple((centre[0] + c.real, centre[1] + c.imag) for c in corners), value)
            )
    return Phantom(Domain(-1, 1, distance, distance + 2), shapes)


def wall(rng: np.random.Generator, distance: float) -> Phantom:
    """A slab that nearly fills a flat domain, with a row of dense bars and some voids."""
    y, margin = distance + 0.4, rng.choice([0.0, 0.06, 0.15])
    shapes: list[Shape] = [rectangle((0, y), (2 - margin, 0.8 - margin), 0.8)]
    radius, depth = rng.uniform(0.03, 0.06), rng.choice([-1, 1]) * rng.uniform(0.15, 0.22)
    for x in np.linspace(-0.75, 0.75, rng.integers(3, 7)):
        shapes.append(Ellipse((x + rng.uniform(-0.04, 0.04), y + depth), (radius, radius), 2.5))
    for x in rng.choice([-0.55, 0, 0.55], rng.integers(1, 3), replace=False):
        radii = rng.uniform(0.08, 0.22), rng.uniform(0.05, 0.1)
        shapes.append(Ellipse((x, y - depth / 2), radii, -0.8, rng.uniform(-25, 25)))
    return Phantom(Domain(-1, 1, distance, distance + 0.8), shapes)


def soft(rng: np.random.Generator, distance: float) -> Phantom:
    """Smooth bumps, one of them negative in half of the phantoms, and one item with an edge."""

    def place() -> tuple[float, float]:
        return rng.uniform(-0.55, 0.55), distance + 1 + rng.uniform(-0.55, 0.55)

    values = rng.uniform(0.5, 2, rng.integers(2, 6))
    values[0] *= rng.choice([-1, 1])
    shapes: list[Shape] = [Bump(place(), rng.uniform(0.15, 0.45), value) for value in values]
    shapes.append(Ellipse(place(), tuple(rng.uniform(0.06, 0.2, 2)), 0.5, rng.uniform(0, 180)))
    return Phantom(Domain(-1, 1, distance, distance + 2), shapes)


FAMILIES: dict[str, Callable[[np.random.Generator, float], Phantom]] = {
    "bag": bag,
    "wall": wall,
    "soft": soft,
}


def case(family: str, seed: int) -> tuple[Scan, Phantom]:
    """A scan of a random phantom. Distances, noises and samplings take turns with the seed."""
    if family == "casting":
        return casting(seed)
    phantom = FAMILIES[family](np.random.default_rng(seed), DISTANCES[seed % len(DISTANCES)])
    kind, level = NOISES[seed % len(NOISES)]
    scanner = Scanner(sources=[101, 101, 41, 101][seed % 4], pixels=[150, 300, 150][seed // 2 % 3])
    scan = simulate(phantom, noise=level, noise_kind=kind, seed=seed, scanner=scanner)
    assert isinstance(scan, Scan)
    return scan, phantom


def casting(seed: int) -> tuple[Scan, Phantom]:
    """One material in an uneven outline with holes, in a beam that hardens; 50° to 90° of arc."""
    rng, y = np.random.default_rng(seed), 4.0
    turns = np.linspace(0, 2 * np.pi, rng.integers(5, 10), endpoint=False) + rng.uniform(0, 1)
    outline = rng.uniform(0.72, 0.95, len(turns)) * np.exp(1j * turns)
    shapes: list[Shape] = [Polygon(tuple((p.real, y + p.imag) for p in outline))]
    places = [0, *(0.37 * np.exp(2j * np.pi * (np.arange(6) / 6 + rng.random())))]
    for p in rng.choice(places, rng.integers(3, 7), replace=False):
        centre, extent, angle = (
            (p.real, y + p.imag),
            rng.uniform(0.05, 0.15, 2),
            rng.uniform(0, 180),
        )
        round_ = rng.random() < 0.5
        shapes.append(
            Ellipse(centre, tuple(extent), -1, angle)
            if round_
            else rectangle(centre, tuple(1.6 * extent), -1, angle)
        )
    phantom = Phantom(Domain(-1, 1, y - 1, y + 1), shapes)
    scanner = Scanner(half_length=y * np.tan(np.radians([25, 35, 45][seed % 3])), pixels=300)
    scan = simulate(phantom, noise=0, scanner=scanner)
    assert isinstance(scan, Scan)
    # Three energies whose mean attenuation is 1; every third beam has one energy only.
    spread = [0.6, 0.0, 0.9][seed // 2 % 3]
    passed = np.mean([np.exp(-scan.line_integral * (1 + k * spread)) for k in (-1, 0, 1)], axis=0)
    rays = -np.log(rng.poisson(1e4 * passed) / 1e4)
    return Scan(scan.geometry, rays), phantom
