"""Walls, panels that move, and the beam's fall-off."""

from dataclasses import replace

import numpy as np
import pytest

from linetomo import Domain, InputError, Phantom, Scanner, simulate
from linetomo.simulation.setup import Setup
from linetomo.simulation.shapes import Bump, Ellipse, Slab
from linetomo.simulation.solids import Ball

DOMAIN = Domain(-100, 500, 400, 600)
SLAB = Slab((400, 600), 0.01)
CENTRES = [(-180, 430), (35, 560), (200, 500), (480, 450)]
WALL = Phantom(DOMAIN, [SLAB, *(Ellipse(c, (15, 15), 0.03) for c in CENTRES)])


def closed_form(geometry, z, lift=0):
    """Rays through the slab, and through balls whose centres lie at z = 0."""
    ray = np.stack(np.broadcast_arrays(geometry.slopes(), 1, z / geometry.detector_y), axis=-1)
    length = np.linalg.norm(ray, axis=-1)
    total = 2 * length
    for x, y in CENTRES:
        centre = np.stack(np.broadcast_arrays(x - geometry.source_x[:, None], y + lift, 0), axis=-1)
        miss = np.linalg.norm(np.cross(ray, centre), axis=-1) / length
        total += 0.06 * np.sqrt(np.maximum(15**2 - miss**2, 0))
    return total


@pytest.mark.parametrize("motion", ["still", "with", "against"])
@pytest.mark.parametrize("width", [None, 333])
def test_a_walls_rays_have_their_closed_form(motion, width):
    scanner = Scanner(distance=450, rows=3, gap=30, panel_width=width, panel_motion=motion)
    scan = simulate(WALL, noise=0, scanner=scanner)
    assert scan.geometry.detector_y == 680
    assert np.allclose(scan.line_integral, closed_form(scan.geometry, 0, 50), atol=1e-6)
    solids = [SLAB, *(Ball((*c, 0), 15, 0.03) for c in CENTRES)]
    volume = simulate(Phantom(DOMAIN, solids=solids), noise=0, scanner=replace(scanner, rows=4))
    expected = closed_form(volume.geometry, volume.detector_z[1], 50)
    assert np.allclose(volume.read_row(1), expected, atol=1e-6)


def test_the_panel_has_its_width_and_moves_as_told():
    def geometry(motion, width=300):
        return Setup.of(WALL, Scanner(gap=50, panel_width=width, panel_motion=motion)).geometry()

    still, along, against = map(geometry, ["still", "with", "against"])
    for each in (still, along, against):
        assert np.allclose(np.subtract(*each.ends(0.5)), -300, atol=each.pitch / 2 + 1e-6)
    assert still.detector_shift is None
    assert np.allclose(still.pixels().mean(axis=1), 200)
    assert np.allclose(along.pixels().mean(axis=1), along.source_x)
    assert np.allclose(against.source_x + 500 * against.slopes().mean(axis=1), 200)
    for motion in ("still", "against"):
        assert geometry(motion, None).sees([-100, -100, 500, 500], [400, 600] * 2).all()


def test_a_long_wall_is_scanned_like_a_short_one():
    short, long = (
        Setup.of(Phantom(Domain(0, length, 400, 600), [SLAB])).geometry() for length in (1e3, 1e4)
    )
    assert long.shape[1] == short.shape[1]
    assert long.shape[0] < 10 * short.shape[0]
    views = long.sees(np.linspace(0, 1e4, 50), 500).sum(axis=1)
    assert 44 <= views.min() <= views.max() <= 46


@pytest.mark.parametrize("motion", [None, "still", "against"])
def test_the_choices_that_a_setup_records_give_it_again(motion):
    setup = Setup.of(WALL, Scanner(panel_motion=motion))
    assert Setup.of(WALL, setup.scanner) == setup


def test_a_wall_fills_the_domain_up_to_its_faces():
    image = WALL.image(np.array([-1e6, 200]), np.array([399, 400, 500, 600, 601]))
    assert np.allclose(image.T, [[0, 0.01, 0.01, 0.01, 0], [0, 0.01, 0.04, 0.01, 0]])


def test_whole_numbers_serve_as_lengths():
    whole, real = (Phantom(DOMAIN, [Bump((kind(0), kind(500)), kind(30))]) for kind in (int, float))
    assert np.array_equal(simulate(whole).line_integral, simulate(real).line_integral)


def test_photons_fall_off_as_the_cube_of_the_cosine():
    air = Phantom(DOMAIN, solids=[Ball((0, 500, 200), 20, 0)])
    scanner = Scanner(rows=2, panel_motion="with", fall_off=True)
    scan = simulate(air, noise=0.01, noise_kind="photons", scanner=scanner)
    geometry = scan.geometry
    cosine = 600 / np.hypot(np.hypot(600, scan.detector_z[0]), 600 * geometry.slopes())
    counts = np.exp(-scan.read_row(0)) * 1e4 * cosine**3
    assert np.allclose(counts, counts.round())
    scaled = scan.read_row(0) * cosine**1.5
    for part in np.array_split(scaled, 5, axis=1):
        assert part.std() == pytest.approx(0.01, rel=0.04)
        assert abs(part.mean()) < 5e-4


@pytest.mark.parametrize(
    ("scanner", "cause"),
    [
        (Scanner(gap=-1), "gap must be at least 0"),
        (Scanner(panel_width=0), "panel_width"),
        (Scanner(panel_width=1e200), "GB"),
        (Scanner(panel_motion="whit"), "did you mean 'with'"),
        (Scanner(fall_off="cubic"), "true or false"),
    ],
)
def test_an_impossible_panel_is_named(scanner, cause):
    with pytest.raises(InputError, match=cause):
        simulate(WALL, scanner=scanner)
