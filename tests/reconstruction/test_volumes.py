from functools import cache

import numpy as np
import pytest
from helpers import METHODS, distance, parts, quick, small_scan

from linetomo import (
    Domain,
    Field,
    InputError,
    Phantom,
    Scan,
    Scanner,
    ScanWarning,
    make_scan,
    read_result,
    reconstruct,
    reconstruct_file,
    simulate,
    write_scan,
)
from linetomo.methods.qrm import cholesky
from linetomo.projection import planes
from linetomo.simulation.solids import Ball, Cylinder

DOMAIN = Domain(-1, 1, 1, 3)
BALLS = [Ball((-0.35, 1.7, 0.2), 0.28, 1.0), Ball((0.4, 2.35, -1.3), 0.25, 2.0)]
SCANNER = Scanner(sources=31, pixels=40, rows=9)


@cache
def ball_scan():
    return simulate(Phantom(DOMAIN, solids=[Ball((0.2, 2.1, 0.1), 0.5)]), scanner=SCANNER)


def restacked(scan, rows, change=lambda rays: rays):
    geometry, rays = scan.geometry, np.array([scan.read_row(k) for k in rows])
    frame = geometry.source_x, geometry.detector_x, geometry.detector_y, geometry.domain
    return make_scan(change(rays), *frame, detector_z=scan.detector_z[rows])


def test_two_balls_come_back_in_place_and_at_their_density():
    phantom = Phantom(DOMAIN, solids=BALLS)
    result = reconstruct(
        simulate(phantom, scanner=Scanner(sources=41, pixels=60, rows=51)), quick("tv", 36)
    )
    x, y, z = result.x, result.y[:, None], result.z[:, None, None]
    for ball in BALLS:  # one near z = 0, and one far from it
        away = np.sqrt(
            (x - ball.centre[0]) ** 2 + (y - ball.centre[1]) ** 2 + (z - ball.centre[2]) ** 2
        )
        assert result.f.flat[away.argmin()] == pytest.approx(ball.value, rel=0.1)
        mass = np.where(away < 0.5, np.nan_to_num(result.f), 0)
        assert [(mass * axis).sum() / mass.sum() for axis in (x, y, z)] == pytest.approx(
            ball.centre, abs=0.02
        )


def test_a_long_bar_keeps_its_brightness_at_every_height():
    bar = Cylinder((0.2, 2, -2), (0.2, 2, 2), 0.4)
    result = reconstruct(simulate(Phantom(DOMAIN, solids=[bar]), scanner=SCANNER), quick("tv", 30))
    core = result.f[np.abs(result.z) < 1.3, 13:18, 16:21].mean(axis=(1, 2))
    assert np.abs(core - 1).max() < 0.02


@pytest.mark.parametrize("method", ["qrm", "qrm-galerkin", "fbp"])
def test_the_level_z_0_is_the_2d_result(method):
    scan = ball_scan()
    solid, flat = (
        reconstruct(s, quick(method)) for s in (scan, Scan(scan.geometry, scan.read_row(4)))
    )
    level = list(solid.z).index(0)
    assert distance(solid.f[level], flat.f) < 1e-9
    assert distance(solid.f_raw[level], flat.f_raw) < 1e-9


@pytest.mark.parametrize("method", METHODS)
def test_voxels_are_nan_just_where_no_ray_reaches(method):
    scan = restacked(ball_scan(), [3, 4, 5, 6, 7])
    result = reconstruct(scan, quick(method))
    row = result.z[:, None] * 3 / result.y
    reached = (row >= scan.detector_z[0] - 1e-9) & (row <= scan.detector_z[-1] + 1e-9)
    assert np.array_equal(np.isfinite(result.f), np.repeat(reached[..., None], 25, axis=2))
    assert result.z[0] <= scan.detector_z[0] + 1e-9
    assert result.z[-1] >= scan.detector_z[-1] - 1e-9
    assert np.diff(result.z) == pytest.approx(2 / 24, rel=0.1)


def test_batches_and_the_order_of_rows_do_not_matter(monkeypatch):
    expected = reconstruct(ball_scan(), quick("qrm")).f
    monkeypatch.setattr("linetomo.methods.method.Problem.batch", lambda *_: 1)
    found = reconstruct(restacked(ball_scan(), [5, 0, 8, 2, 1, 7, 3, 6, 4]), quick("qrm")).f
    assert np.allclose(found, expected, equal_nan=True)


def test_threads_do_not_change_a_volume(monkeypatch):
    images = []
    for threads in (1, 3):
        monkeypatch.setattr(
            "linetomo.methods.tv.method.thread_count", lambda threads=threads: threads
        )
        images.append(reconstruct(ball_scan(), quick("tv", 16)).f)
    assert np.array_equal(*images, equal_nan=True)


def test_a_negative_object_in_a_faint_row_lifts_the_bound():
    solids = [Ball((0, 2, 0.5), 0.5, 1.0), Ball((0.3, 2, -0.6), 0.25, -0.5)]
    scan = simulate(Phantom(DOMAIN, solids=solids), scanner=Scanner(sources=31, pixels=40, rows=15))
    assert np.nanmin(reconstruct(scan, quick("tv")).f) < -0.3


def test_one_factorisation_serves_all_rows(monkeypatch):
    made, original = [], cholesky.Cholesky
    monkeypatch.setattr(cholesky, "Cholesky", lambda s: made.append(s) or original(s))
    monkeypatch.setattr("linetomo.methods.method.Problem.batch", lambda *_: 2)
    reconstruct(ball_scan(), quick("qrm"))
    assert len(made) == 1


def test_a_dead_row_is_bridged():
    def kill(rays):
        rays[4] = np.nan
        return rays

    with pytest.warns(ScanWarning, match="1 of 9 detector rows"):
        result = reconstruct(restacked(ball_scan(), list(range(9)), kill), quick("fbp"))
    assert np.isfinite(result.f[list(result.z).index(0)]).all()


def test_a_single_row_fills_its_own_plane():
    scan = ball_scan()
    result = reconstruct(restacked(scan, [5]), quick("fbp"))
    flat = reconstruct(Scan(scan.geometry, planes.plane(scan, 5)), quick("fbp"))
    assert np.allclose(np.nansum(result.f, axis=0), flat.f)


def test_a_streamed_file_equals_the_result_in_memory(tmp_path):
    write_scan(ball_scan(), tmp_path / "scan.nc")
    reconstruct_file(tmp_path / "scan.nc", tmp_path / "result.nc", quick("qrm"))
    stored, held = read_result(tmp_path / "result.nc"), reconstruct(ball_scan(), quick("qrm"))
    assert np.array_equal(stored.z, held.z)
    assert np.allclose(stored.f, held.f, atol=1e-5, equal_nan=True)


def test_a_map_on_a_volume_is_refused():
    given = parts(small_scan())
    given["line_integral"] = given["line_integral"][None]
    field = Field(np.arange(2.0), np.arange(2.0), np.zeros((2, 2)))
    with pytest.raises(InputError, match="cannot be used on a volume"):
        make_scan(**given, detector_z=[0], attenuation=field)
