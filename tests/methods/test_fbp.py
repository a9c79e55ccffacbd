import numpy as np
import pytest
from helpers import LOPSIDED, distance

from linetomo import Settings, load_phantom, reconstruct, simulate
from linetomo.core.geometry import Grid
from linetomo.methods import fbp
from linetomo.simulation.phantoms import line_integrals


def full_sinogram(grid):
    return line_integrals(LOPSIDED.shapes, *fbp.lines(grid.domain, fbp.offsets(grid)))


@pytest.mark.parametrize("cells", [75, 150])
def test_a_full_sinogram_gives_the_phantom(cells):
    grid = Grid.covering(LOPSIDED.domain, cells)
    image = fbp.back_project(full_sinogram(grid), grid)
    assert distance(image, LOPSIDED.image(grid.x, grid.y)) < 0.02


def test_the_sinogram_holds_the_seen_lines_and_zeros():
    scan, grid = simulate(LOPSIDED, noise=0), Grid.covering(LOPSIDED.domain, 150)
    sinogram = fbp.sinogram(scan.geometry, scan.line_integral, grid)
    seen = np.abs(fbp.lines(grid.domain, fbp.offsets(grid))[0] - 1.5) <= 3.5
    assert sinogram.shape == (217, 180)
    assert distance(sinogram, full_sinogram(grid) * seen) < 0.01
    assert not sinogram[~seen].any()


def test_a_round_peak_keeps_the_share_of_the_angles_that_see_it():
    result = reconstruct(simulate(load_phantom("test1"), noise=0), Settings(method="fbp"))
    assert result.f_raw[75, 75] == pytest.approx(2 * np.arctan(3.5 / 2) / np.pi, abs=0.02)
