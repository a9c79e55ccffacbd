import numpy as np
import pytest
from helpers import LOPSIDED, SMALL, small_scan

from linetomo import InputError, Scanner, load_phantom, simulate


def test_seeds_reproduce():
    first, again, other = (simulate(LOPSIDED, seed=s, scanner=SMALL) for s in (3, 3, 4))
    assert np.array_equal(first.line_integral, again.line_integral)
    assert not np.array_equal(first.line_integral, other.line_integral)


def test_the_default_scanner_is_the_papers():
    geometry = simulate(load_phantom("test1")).geometry
    assert np.allclose(geometry.source_x, np.linspace(-3.5, 3.5, 101))
    assert np.allclose(np.diff(geometry.detector_x), 2 / 150)
    assert geometry.detector_y == 3
    assert 10 <= geometry.detector_x[-1] < 10.05  # the ray from −3.5 through the corner (1, 1)


def test_each_kind_of_noise_has_its_stated_size():
    exact = small_scan(0).line_integral

    def noise(kind):
        return simulate(LOPSIDED, noise=0.05, noise_kind=kind, scanner=SMALL).line_integral - exact

    share = noise("proportional")[exact > 1e-6] / exact[exact > 1e-6]
    assert 0.049 < np.abs(share).max() <= 0.05
    assert share.std() == pytest.approx(0.05 / np.sqrt(3), rel=0.05)
    assert noise("additive").std() == pytest.approx(0.05 * exact.max(), rel=0.05)
    assert (noise("photons") * np.exp(-exact / 2)).std() == pytest.approx(0.05, rel=0.05)


def test_distance_lifts_the_object_with_its_domain():
    scan = simulate(load_phantom("test1"), noise=0, scanner=Scanner(distance=5))
    geometry = scan.geometry
    assert (geometry.domain.y_min, geometry.detector_y) == (5, 7)
    shadow = geometry.detector_x[scan.line_integral[0].argmax()]
    assert shadow == pytest.approx(-3.5 + 3.5 * 7 / 6, abs=geometry.pitch)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise": -0.1}, "noise"),
        ({"noise": np.nan}, "noise"),
        ({"seed": -1}, "seed"),
        ({"noise_kind": "photon"}, "did you mean 'photons'"),
        ({"scanner": Scanner(sources=2)}, "sources"),
        ({"scanner": Scanner(distance=1e-12)}, "GB"),
    ],
)
def test_impossible_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(LOPSIDED, **options)
