"""Pictures of a wall of ten metres."""

import numpy as np

from linetomo import Domain, Phantom, Result, Scanner, simulate
from linetomo.plots.images import slice_figure, volume_figure
from linetomo.plots.scans import scan_figure
from linetomo.simulation.shapes import Slab

X, Y = np.linspace(0, 10_000, 501), np.linspace(400, 600, 11)
IMAGE = X + Y[:, None]


def test_a_long_result_is_set_in_strips_of_one_scale_that_leave_nothing_out():
    strips = slice_figure(Result(IMAGE, X, Y), "wall").axes[:-1]
    meshes, limits = [s.collections[0] for s in strips], np.array([s.get_xlim() for s in strips])
    assert np.allclose(np.diff(limits), np.diff(limits)[0]) and np.diff(limits)[0] < 10 * 200
    assert len({mesh.get_clim() for mesh in meshes}) == 1
    assert {value for mesh in meshes for value in mesh.get_array()[0]} == set(IMAGE[0])


def test_a_long_volume_keeps_its_three_cuts():
    cuts = {"z": (0, IMAGE), "y": (500, IMAGE[:1]), "x": (20, IMAGE[:1, :11])}
    figure = volume_figure(cuts, {"x": X, "y": Y, "z": np.zeros(1)}, "1", "wall")
    assert [a.get_title() for a in figure.axes if a.get_title()] == ["z = 0", "y = 500", "x = 20"]


def test_a_belt_is_drawn_along_the_page_with_its_first_and_last_panel():
    wall = Phantom(Domain(0, 10_000, 400, 600), [Slab((400, 600))])
    scan = simulate(wall, scanner=Scanner(5500, 111, pixels=500, panel_width=600))
    setup, rays, angles = scan_figure(scan, "belt").axes[:3]
    assert setup.get_xlim() == rays.get_xlim() == angles.get_xlim()
    centres = {line.get_label(): np.mean(line.get_xdata()) for line in setup.lines}
    assert np.allclose([centres["first panel"], centres["last panel"]], [-500, 10_500])
    assert 40 < angles.collections[0].get_array().mean() < 2 * np.degrees(np.arctan(0.5))
