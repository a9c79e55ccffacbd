import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from linetomo.simulation.phantoms import PAPER_TESTS, line_integrals
from linetomo.simulation.shapes import Bump, Ellipse, Gaussian, Polygon, rectangle
from linetomo.simulation.solids import Ball, Box, Cylinder

SOURCE, SLOPE = np.meshgrid(np.linspace(-3, 3, 31), np.linspace(-2, 2, 41))
MISS = np.abs(0.3 - SOURCE - 2 * SLOPE) / np.hypot(1, SLOPE)  # from the point (0.3, 2)


def test_disc_matches_its_closed_form():
    found = line_integrals([Ellipse((0.3, 2), (0.55, 0.55), 3)], SOURCE, SLOPE)
    assert np.allclose(found, 6 * np.sqrt(np.maximum(0.55**2 - MISS**2, 0)))


def test_gaussian_matches_its_closed_form():
    sigma = 0.15
    found = line_integrals([Gaussian((0.3, 2), 5 * sigma, 2)], SOURCE, SLOPE)
    exact = 2 * np.sqrt(2 * np.pi) * sigma * np.exp(-(MISS**2) / (2 * sigma**2))
    assert np.allclose(found, exact, atol=1e-5)


@pytest.mark.parametrize(
    "shape",
    [
        Bump((0.2, 2), 0.6, -2),
        Ellipse((0.1, 2.1), (0.7, 0.2), 1.5, 35),
        rectangle((0, 2), (1.1, 0.4), 2, -20),
        Polygon(((-0.8, 1.4), (0.7, 1.5), (0.6, 2.7), (0.1, 1.8), (-0.5, 2.6))),
    ],
)
@given(source=st.floats(-3, 3), through=st.floats(-0.5, 0.5), top=st.floats(1.5, 3))
def test_line_integrals_equal_a_sum_of_point_values(shape, source, through, top):
    slope = (through - source) / 2
    y = 1 + (top - 1) * (np.arange(40_000) + 0.5) / 40_000
    summed = shape.values(source + slope * y, y).mean() * (top - 1) * np.hypot(1, slope)
    assert line_integrals([shape], source, slope, (0, top)) == pytest.approx(summed, abs=1e-3)


def test_a_ray_through_vertices_counts_the_polygon_once():
    assert line_integrals(PAPER_TESTS["test3"].shapes, 0, 0) == pytest.approx(0.3)


def test_the_rings_are_the_papers():
    x, y = np.random.default_rng(0).uniform([[-1], [3.5]], [[1], [5.5]], (2, 90))
    radius = np.abs(x) + np.abs(y[:, None] - 4.5)
    ring, side = (radius > 0.3) & (radius < 0.6), np.sign(y[:, None] - 4.5)
    assert np.array_equal(PAPER_TESTS["test3"].image(x, y), ring * (side > 0))
    assert np.array_equal(PAPER_TESTS["test4"].image(x, y), ring * side)


def test_attenuation_acts_on_the_way_out_only():
    slab = [rectangle((0, 2), (10, 1), 1.0)]
    above, below = ([rectangle((0, y), (10, 0.5), 2.0)] for y in (3, 1))
    assert line_integrals(slab, 0, 0, attenuation=below) == pytest.approx(1)
    assert line_integrals(slab, 0, 0, attenuation=above) == pytest.approx(np.exp(-1))
    within = quad(lambda t: np.exp(-t), 0, np.hypot(1, 0.5))[0]
    assert line_integrals(slab, -1, 0.5, attenuation=slab) == pytest.approx(within)


@pytest.mark.parametrize(
    "solid",
    [
        Ball((0.1, 2, 0.2), 0.5),
        Box((0.1, 2, 0.1), (0.8, 0.5, 0.6)),
        Cylinder((-0.4, 1.7, -0.3), (0.5, 2.2, 0.5), 0.25),
        Cylinder((0, 1.5, 0), (0, 2.5, 0), 0.3),
    ],
)
@given(source=st.floats(-2, 2), x=st.floats(-0.25, 0.25), z=st.floats(-0.15, 0.35))
def test_spans_of_solids_equal_a_count_of_points(solid, source, x, z):
    start = list(np.array([source, 0, 0]))
    direction = list(2 * np.array([x - source, 2, z]))
    t = (np.arange(20_000) + 0.5) / 20_000
    points = [p + t * v for p, v in zip(start, direction, strict=True)]
    inside = solid.contains(points)
    low, high = solid.span(start, direction)
    assert max(high - low, 0) == pytest.approx(inside.mean(), abs=2e-4)
    least, most = solid.bounds()
    assert np.all((np.transpose(points)[inside] >= least) & (np.transpose(points)[inside] <= most))
