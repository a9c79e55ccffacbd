import numpy as np
import pytest

from linetomo.core.geometry import Domain, Grid
from linetomo.methods.postprocess import postprocess, smooth


def test_the_papers_window_is_a_mean_of_7_by_7_nodes_within_the_domain():
    grid = Grid(Domain(-1, 1, 1, 3), 150, 150)
    image = np.random.default_rng(0).random(grid.shape)
    smoothed = smooth(image, grid, 7 / 150)
    for j, i in [(0, 0), (1, 149), (70, 2), (40, 90), (150, 150)]:
        around = image[max(j - 3, 0) : j + 4, max(i - 3, 0) : i + 4]
        assert smoothed[j, i] == pytest.approx(around.mean())


@pytest.mark.parametrize("cells", [60, 150, 301])
def test_the_window_is_a_length(cells):
    grid = Grid.covering(Domain(-1, 1, 1, 2), cells)
    wave = np.cos(15 * grid.x) * np.ones((grid.shape[0], 1))
    kept = smooth(wave, grid, 0.1)[5, cells // 2] / wave[5, cells // 2]
    assert kept == pytest.approx(np.sin(1.5) / 1.5, abs=0.03)


def test_the_threshold_goes_by_magnitude():
    grid = Grid(Domain(0, 3, 1, 2), 3, 1)
    image = np.array([[-10, 1.9, 2.1, -1.9], [-2.1, 0, 5, 1]])
    assert np.array_equal(postprocess(image, grid, 0.2, 0), [[-10, 0, 2.1, 0], [-2.1, 0, 5, 0]])
