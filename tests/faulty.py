"""Small bags and walls in closed form, counted by scanners with known faults. Lengths are in mm."""

from dataclasses import replace

import numpy as np

from linetomo import Domain, make_scan
from linetomo.core.geometry import Geometry
from linetomo.simulation.phantoms import image_of, line_integrals
from linetomo.simulation.shapes import Ellipse, rectangle

TOP, WALL_VALUE = 620.0, 0.011
BAG = [
    Ellipse((0, 450), (170, 120), 0.002),
    Ellipse((-40, 440), (70, 18), 0.022, 55),
    rectangle((55, 470), (50, 35), 0.012, 20),
]


def slab(domain, left=-1e5, right=1e5):
    centre, size = ((left + right) / 2, domain.centre[1]), (right - left, domain.height)
    return rectangle(centre, size, WALL_VALUE)


def wall(domain, step=130, jitter=25):
    rng = np.random.default_rng(3)
    places = np.arange(domain.x_min - 400, domain.x_max + 400, step)
    bars = [
        Ellipse((x + jitter * rng.uniform(-1, 1), y), (12, 12), 0.02)
        for x in places
        for y in (domain.y_min + 40, domain.y_max - 40)
    ]
    return [slab(domain), *bars, Ellipse((30, domain.centre[1]), (35, 25), -WALL_VALUE)]


def scanner(kind, length=1200):
    """A wide detector for a bag, a short one for a wall, or one that travels along a belt."""
    domain, panel = Domain(-200, 200, 300 if kind == "bag" else 400, 600), 460
    sources, shift = np.linspace(-450, 450, 37), None
    if kind == "bag":
        panel = 1700
    if kind == "belt":
        domain, panel = replace(domain, x_min=-length / 2, x_max=length / 2), 700
        shift = sources = np.arange(-length / 2 - 250, length / 2 + 251, 20.0)
    return Geometry(domain, sources, np.arange(-panel / 2, panel / 2, 4.0), TOP, shift)


def counted(shapes, geometry, level=0, gain=0, shake=0, response=None, seed=0):
    """`level` and `shake` are by exposure, `gain` by pixel; `response` gives the share passed."""
    true = replace(geometry, detector_shift=geometry.shifts + shake)
    rays = line_integrals(shapes, geometry.source_x[:, None], true.slopes())
    passed = np.exp(-rays) if response is None else response(rays)
    mean = 3e4 * passed * np.exp(-np.reshape(level, (-1, 1)) - gain)
    return scan_of(-np.log(np.random.default_rng(seed).poisson(mean) / 3e4), geometry)


def scan_of(rays, geometry, **more):
    frame = geometry.source_x, geometry.detector_x, TOP, geometry.domain
    return make_scan(rays, *frame, units="mm", detector_shift=geometry.detector_shift, **more)


def truth(shapes, result):
    """The mean of four points a cell, all inside the domain."""
    step = (result.x[1] - result.x[0]) / 4
    y = np.clip(result.y, result.y[0] + 2 * step, result.y[-1] - 2 * step)
    places = [(result.x + a, y + b) for a in (-step, step) for b in (-step, step)]
    return np.mean([image_of(shapes, *place) for place in places], axis=0)
