"""Rotating scanners, simulated in their own frame and compared with line integrals in ours."""

import h5py
import numpy as np
import pytest
import scipy.io
from helpers import distance

from linetomo import ImportOptions, InputError, ScanWarning, import_scan, read_scan
from linetomo.simulation.phantoms import line_integrals
from linetomo.simulation.shapes import Bump

BLOBS = [(8 + 11j, 9, 0.05), (-13 - 4j, 7, 0.1)]  # centre, radius and value


def along(point, direction):
    slope = direction.real / direction.imag
    return line_integrals(
        [Bump((c.real, c.imag), r, v) for c, r, v in BLOBS], point.real - slope * point.imag, slope
    )


def expected(scan, middle):
    geometry = scan.geometry
    centres = [(c * np.exp(-1j * np.radians(middle)), r, v) for c, r, v in BLOBS]
    shapes = [Bump((c.real, c.imag + geometry.domain.centre[1]), r, v) for c, r, v in centres]
    return line_integrals(shapes, geometry.source_x[:, None], geometry.slopes())


def fan_struct(angles):
    e = np.exp(1j * np.radians(angles + 1e-7))[:, None]
    sinogram = along(-200j * e, 300j * e + 0.4 * (np.arange(240) - 119.5) * e) + 0.01
    lengths = {"distanceSourceOrigin": 200, "distanceSourceDetector": 300, "pixelSizePost": 0.4}
    return {"sinogram": sinogram, "parameters": {"angles": angles % 360, **lengths}}


def write_parallel(path, axis=70.3, radians=False):
    angles = np.arange(0.25, 180, 0.5)
    e = np.exp(1j * np.radians(angles))[:, None]
    counts = 100 + 900 * np.exp(-along((np.arange(128) - axis) * e, 1j * e))
    with h5py.File(path, "w") as file:
        file["exchange/data"] = np.stack([0 * counts + 500, counts, 0 * counts + 500], axis=1)
        file["exchange/data_white"] = np.full((2, 3, 128), 1000, np.uint16)
        file["exchange/data_dark"] = np.full((2, 3, 128), 100, np.uint16)
        file["exchange/theta"] = np.radians(angles) if radians else angles
        file["exchange/theta"].attrs["units"] = "radians" if radians else "degrees"
    return path


def imported(file, **options):
    import_scan(file, file.with_name("scan.nc"), ImportOptions(**options))
    return read_scan(file.with_name("scan.nc"))


@pytest.mark.parametrize(
    ("views", "arc", "middle"),
    [((50, 110), None, 80), ((330, 400), None, 5), ((0, 360), (-30, 50), 10)],
)
def test_a_fan_becomes_sources_on_the_chord(tmp_path, views, arc, middle):
    scipy.io.savemat(
        tmp_path / "fan.mat", {"CtData": fan_struct(np.arange(views[0], views[1] + 0.1, 0.5))}
    )
    scan = imported(tmp_path / "fan.mat", arc=arc)
    half = np.radians(np.ptp(arc or views) / 2)
    assert scan.geometry.domain.centre == pytest.approx((0, 200 * np.cos(half)))
    assert scan.geometry.source_x[-1] == pytest.approx(200 * np.sin(half))
    assert distance(scan.line_integral, expected(scan, middle)) < 0.005


def test_matlabs_hdf5_form(tmp_path):
    struct = fan_struct(np.arange(50, 110.1, 0.5))
    with h5py.File(tmp_path / "fan.mat", "w", userblock_size=512) as file:
        file["CtData/sinogram"] = struct["sinogram"].T
        for name, value in struct["parameters"].items():
            file[f"CtData/parameters/{name}"] = np.atleast_2d(value).T
    scan = imported(tmp_path / "fan.mat")
    assert distance(scan.line_integral, expected(scan, 80)) < 0.005


@pytest.mark.parametrize(("axis", "radians"), [(70.3, False), (None, True)])
def test_a_parallel_beam_with_its_axis_given_or_found(tmp_path, axis, radians):
    file = write_parallel(tmp_path / "beam.h5", radians=radians)
    scan = imported(file, arc=(40, 120), axis=axis, half_width=30)
    assert scan.geometry.domain.centre == (0, 60)
    seen = np.isfinite(scan.line_integral)
    assert seen[scan.geometry.chords() > 0].mean() > 0.99
    assert distance(scan.line_integral[seen], expected(scan, 80)[seen]) < 0.02


def test_rays_beside_a_truncated_view_are_not_zero(tmp_path):
    file = write_parallel(tmp_path / "beam.h5", axis=8)
    with pytest.warns(ScanWarning, match="reaches the ends"):
        scan = imported(file, arc=(40, 120), axis=8, half_width=30)
    assert np.isnan(scan.line_integral[scan.geometry.chords() > 0]).mean() > 0.2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "too wide.*limit here is 160°"),
        ({"arc": (200, 260)}, "holds 0 of the views"),
        ({"arc": (40, 120), "row": 3}, "--row 3 does not exist"),
        ({"arc": (40, 120), "axis": 500}, "not within"),
        ({"arc": (40, 120), "half_width": 30, "distance": 20}, "must exceed"),
    ],
)
def test_impossible_options_are_refused(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        imported(write_parallel(tmp_path / "beam.h5"), **options)


def test_damaged_and_foreign_files_are_refused(tmp_path):
    scipy.io.savemat(tmp_path / "fan.mat", {"CtData": fan_struct(np.arange(60.0))})
    for file in (tmp_path / "fan.mat", write_parallel(tmp_path / "beam.h5")):
        file.write_bytes(file.read_bytes()[:5000])
        with pytest.raises(InputError, match="truncated"):
            imported(file)
    scipy.io.savemat(tmp_path / "other.mat", {"x": np.eye(3)})
    with pytest.raises(InputError, match="sinogram and parameters"):
        imported(tmp_path / "other.mat")
