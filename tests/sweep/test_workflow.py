"""The workflow on tiny grids, in a folder that `linetomo init` wrote."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import tifffile
import xarray as xr
import yaml
from helpers import LOPSIDED, METHODS, small_scan

from linetomo import Result, Scanner, Settings, load_phantom, reconstruct, simulate, write_result
from linetomo.io.template import write_workflow
from linetomo.scoring import metrics

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2", "--configfile", "tiny.yaml"]
TINY = {"test": "test2", "cells": 16, "modes": 5, "sources": 15, "pixels": 24}
ODD_NAME = "=1+1 é $(touch x) {y}, <b>"


def prepare(folder, grid, **more):
    write_workflow(folder)
    (folder / "tiny.yaml").write_text(yaml.safe_dump({"grid": TINY | grid, **more}))
    return folder


def snakemake(folder, *arguments, status=0):
    done = subprocess.run([*SNAKEMAKE, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def planned(folder, *arguments):
    return set(re.findall(r"rule (\w+):", snakemake(folder, "--dry-run", *arguments)))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = prepare(tmp_path_factory.mktemp("work") / "my sweep é", {})
    snakemake(folder)
    return folder


def test_the_table_holds_what_the_library_gives(finished):
    table, phantom = pd.read_csv(finished / "results/errors.csv"), load_phantom("test2")
    assert len(table) == 2 * len(METHODS)
    for row in table.itertuples():
        scan = simulate(phantom, noise=row.noise, scanner=Scanner(sources=15, pixels=24))
        modes = 5 if "qrm" in row.method else None
        result = reconstruct(scan, Settings(method=row.method, cells=16, modes=modes))
        error = metrics.relative_error(result.f, phantom.image(result.x, result.y))
        assert row.relative_error == pytest.approx(error, rel=1e-5)
        assert (row.status, row.seconds > 0, row.peak_memory_mb > 50) == ("ok", True, True)
    sweep = xr.load_dataset(finished / "results/sweep.nc").relative_error.squeeze()
    for row in table.itertuples():
        assert sweep.sel({"method": row.method, "noise": row.noise}) == pytest.approx(
            row.relative_error, rel=1e-5
        )


def test_table_1_stands_beside_the_papers(finished):
    table = pd.read_csv(finished / "results/inclusions.csv").set_index(
        ["inclusion", "method", "noise"]
    )
    assert tuple(table.loc[(3, "qrm", 0.15), ["f_true", "y_true", "paper_f"]]) == (5, 3.5714, 4.574)
    assert table.loc[(2, "tv", 0.05), "f"] < -3


def test_every_stage_opens_in_xarray_and_records_its_settings(finished):
    stages = {
        file.parent.name: xr.load_dataset(file) for file in finished.glob("results/stages/*/*.nc")
    }
    held = {
        "phantom": "f",
        "scan": "line_integral",
        "boundary": "u",
        "coefficients": "g",
        "solve": "U",
    }
    held |= {"recover": "f_raw", "fbp": "sinogram", "postprocess": "f", "tv": "f", "score": "ssim"}
    assert stages.keys() == held.keys()
    for stage, variable in held.items():
        assert np.isfinite(stages[stage][variable]).all()
        assert json.loads(stages[stage].settings)["status"] == "ok"
    assert stages["solve"].sizes["case"] == 2
    assert (stages["recover"].modes, stages["recover"].sources) == (5, 15)
    figures = {file.stem for file in finished.glob("results/figures/*.png")}
    assert figures == {"inclusions", "test2_methods", "test2_panels"}


def test_a_second_run_does_nothing_and_a_change_does_little(finished):
    assert "Nothing to be done" in snakemake(finished)
    summaries = {"score", "tables", "inclusion_figure", "methods_figure", "panels_figure", "all"}
    assert planned(finished, "--config", "grid={threshold: 0.3}") == summaries | {"postprocess"}


def test_lint_is_clean_and_a_bad_key_stops_everything(finished):
    assert "good condition" in snakemake(finished, "--lint")
    assert "did you mean 'noise'" in snakemake(finished, "--config", "grid={noize: 0}", status=1)


def test_a_retry_asks_for_twice_the_memory(finished):
    def asked(attempt):
        printed = snakemake(finished, "--dry-run", "--forcerun", "solve", "--attempt", attempt)
        return max(map(int, re.findall(r"mem_mb=(\d+)", printed)))

    assert asked("2") == 2 * asked("1")


def test_the_report_is_one_file(finished):
    snakemake(finished, "--report", "report.html")
    page = (finished / "report.html").read_text()
    assert "test2_panels.png" in page
    assert not re.search(r'<(script|img|link)[^>]+(src|href)="http', page)


def test_a_breakdown_is_a_row_and_a_bug_is_a_failure(tmp_path):
    grid = {"method": "qrm-galerkin", "noise": 0.05, "epsilon1": [0, 1e-4], "epsilon2": [0, 1e-5]}
    study = {"name": "mine", "x": "epsilon2"}
    snakemake(prepare(tmp_path, grid, paired=[["epsilon1", "epsilon2"]], study=study))
    table = pd.read_csv(tmp_path / "results/studies/mine/errors.csv")
    assert list(table.status) == ["breakdown", "ok"]
    assert "singular" in table.reason[0]
    assert list(pd.read_csv(tmp_path / "results/studies/mine/study.csv").failed) == [1, 0]

    script = tmp_path / "scripts/solve.py"
    script.write_text(
        "from linetomo.methods.qrm.chain import MODELS\nMODELS.clear()\n" + script.read_text()
    )
    snakemake(tmp_path, status=1)
    assert any("KeyError" in log.read_text() for log in tmp_path.glob("results/logs/solve/*"))


def test_own_scans_volumes_and_odd_names(tmp_path):
    (images := tmp_path / "my {scan} $é").mkdir()
    geometry, x, y = small_scan().geometry, np.linspace(0.5, 2.5, 30), np.linspace(1.2, 2.8, 30)
    for number, line in enumerate(small_scan().line_integral):
        tifffile.imwrite(images / f"p{number}.tif", line[None])
    write_result(Result(LOPSIDED.image(x, y), x, y), tmp_path / "tr {u}th.nc")
    (tmp_path / "ball.yaml").write_text(
        "domain: [-1, 1, 1, 3]\nshapes: [{type: ball, centre: [0, 2, 0.2], radius: 0.6}]"
    )
    frame = {"detector_y": 2.8, "domain": [0.5, 2.5, 1.2, 2.8], "sources": [-2, 5]}
    frame |= {"pitch": geometry.pitch, "offset": 1.5}
    scans = [{"file": images.name, "name": ODD_NAME, "reference": "tr {u}th.nc", "import": frame}]
    snakemake(
        prepare(
            tmp_path,
            {"test": "ball.yaml", "method": ["tv", "fbp"], "noise": 0.05, "rows": 11},
            scans=scans,
        )
    )
    errors = (
        pd.read_csv(tmp_path / "results/errors.csv").set_index(["test", "method"]).relative_error
    )
    assert errors["'" + ODD_NAME, "tv"] < 0.25
    assert errors["ball", "tv"] < 0.35 < errors["ball", "fbp"]
    assert len(list(tmp_path.glob("results/figures/*"))) == 4
    snakemake(tmp_path, "--report", "report.html")
    assert not (tmp_path / "x").exists()
    tifffile.imwrite(images / "p3.tif", small_scan().line_integral[None, 4])
    assert {"measured", "tv"} <= planned(tmp_path)
    assert "volume" not in planned(tmp_path)


def test_a_killed_sweep_keeps_its_finished_work(tmp_path):
    prepare(tmp_path, {"method": "fbp", "noise": 0.05, "seed": [0, 1, 2]})
    process = subprocess.Popen(
        SNAKEMAKE, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL
    )
    while not (done := list(tmp_path.glob("results/stages/fbp/*.nc"))):
        assert process.poll() is None
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    kept = {file: file.stat().st_mtime_ns for file in tmp_path.glob("results/stages/phantom/*.nc")}
    assert all("f_raw" in xr.load_dataset(file) for file in done)
    snakemake(tmp_path, "--unlock")
    snakemake(tmp_path, "--rerun-incomplete")
    assert kept
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    assert list(pd.read_csv(tmp_path / "results/errors.csv").status) == ["ok"] * 3
