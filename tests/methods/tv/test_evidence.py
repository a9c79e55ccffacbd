import numpy as np
import pytest
from helpers import altered, distance, error, quick

from linetomo import Domain, Phantom, Scanner, load_phantom, reconstruct, simulate
from linetomo.core.geometry import Grid
from linetomo.methods.tv import choosing
from linetomo.methods.tv.misfit import Misfit, Statistics
from linetomo.methods.tv.solver import Level
from linetomo.methods.tv.unseen import unguessed
from linetomo.methods.tv.volume.stack import Stack
from linetomo.simulation.shapes import Bump, Ellipse, rectangle

PLACES = np.stack(np.meshgrid(*[np.linspace(-0.55, 0.55, 6)] * 2), axis=-1).reshape(-1, 2)
PLACES = PLACES + np.random.default_rng(0).normal(0, 0.03, PLACES.shape) + (0, 3)
WIRES = Phantom(
    Domain(-1, 1, 2, 4),
    [rectangle((0, 3), (1.5, 1.5), 0.3), *(Ellipse(tuple(p), (0.02, 0.02), 6) for p in PLACES)],
)


def wires(sources):
    scanner = Scanner(sources=sources, half_length=2.5, pixels=150)
    return simulate(WIRES, noise=0.004, noise_kind="additive", scanner=scanner)


def test_every_one_of_many_thin_wires_is_kept():
    result = reconstruct(wires(41), quick("tv", 75, correct=False))
    for x, y in PLACES:
        near = np.hypot(result.x - x, result.y[:, None] - y) < 0.05
        assert result.f[near].max() > 1.5
    assert np.median(result.f[25:50, 25:50]) == pytest.approx(0.3, rel=0.2)
    assert result.settings["caution"] == 0


def test_detail_is_not_taken_for_noise_nor_flicker_for_a_negative_object():
    scan = wires(101)
    exact = simulate(WIRES, noise=0, scanner=Scanner(sources=101, half_length=2.5, pixels=150))
    found = Statistics.of(scan.geometry, [scan.line_integral])
    noise = np.std(scan.line_integral - exact.line_integral)
    assert 0.7 * noise < found.noise.at(np.array(0.7 * found.peak)) < 3 * noise
    flicker = np.random.default_rng(0).normal(0, 0.05, (101, 1))
    assert not Statistics.of(scan.geometry, [scan.line_integral + flicker]).negative


@pytest.mark.filterwarnings("ignore::linetomo.ScanWarning")
def test_errors_that_differ_between_exposures_raise_the_weight():
    scan, rng = wires(41), np.random.default_rng(0)
    coarse = rng.normal(0, 0.05, (41, 60))
    places = np.linspace(0, 59, scan.line_integral.shape[1])
    waves = np.array([np.interp(places, np.arange(60), line) for line in coarse])
    settings = quick("tv", 12, correct=False, lower=0)
    plain, wavy = (
        reconstruct(altered(scan, line_integral=scan.line_integral + more), settings).settings
        for more in (0, waves)
    )
    assert wavy["weight"] > 2 * plain["weight"]


def test_a_random_texture_is_not_carried_into_the_unseen_angles(monkeypatch):
    rng = np.random.default_rng(0)
    places = rng.triangular(-0.95, 0, 0.95, (2500, 2)) + np.array([0, 3])
    texture = Phantom(WIRES.domain, [Bump(tuple(place), 0.04, 1.0) for place in places])
    scanner = Scanner(sources=31, half_length=2, pixels=100)
    scan, settings = simulate(texture, noise=0.002, scanner=scanner), quick("tv", 75, correct=False)
    wary = reconstruct(scan, settings)
    monkeypatch.setattr(choosing, "best_caution", lambda *_: 0.0)
    assert wary.settings["caution"] > 0.3
    assert error(wary, texture) < 0.99 * error(reconstruct(scan, settings), texture)


def test_heavy_noise_on_large_parts_is_not_taken_for_texture():
    scan = simulate(load_phantom("test3"), noise=0.3, scanner=Scanner(sources=41))
    assert reconstruct(scan, quick("tv", 12, correct=False)).settings["caution"] == 0


def test_taking_guesses_back_keeps_the_rays_and_the_bounds_in_slices_and_stacks():
    scan, grid = wires(21), Grid.covering(WIRES.domain, 40)
    level = Level(scan.geometry, grid, stack_length=2.0)
    statistics = Statistics.of(scan.geometry, [scan.line_integral])
    images = np.random.default_rng(0).random((2, *grid.shape), np.float32)
    planes = Misfit(Stack(level, np.ones(1)), np.stack([scan.line_integral] * 2), statistics)
    for image, plane in zip(images, unguessed(planes, images, 0.1, 0.9), strict=True):
        flat = unguessed(Misfit(level, scan.line_integral, statistics), image, 0.1, 0.9)
        assert distance(plane, flat) < 1e-3
        assert distance(level.project(flat), level.project(image)) < 0.01
        assert (flat.min(), flat.max()) == pytest.approx((0.1, 0.9))
        assert flat.std() < 0.85 * image.std()
