"""A folder that version 0.1.0's `linetomo init` wrote runs, unchanged, on this package."""

import shutil
import subprocess
import sys

import pandas as pd
import yaml
from helpers import METHODS, ROOT, small_scan

from linetomo import write_scan

ERRORS = """test noise method relative_error relative_error_raw ssim mcc location_error seconds
peak_memory_mb status reason seed noise_kind half_length sources distance pixels rows cells modes
basis_rate epsilon1 epsilon2 threshold window solve_cells weight lower upper single_material
smallest_singular_value misfit converged warnings"""
INCLUSIONS = """test noise method inclusion x_true y_true f_true x y f location_error value_error
paper_x paper_y paper_f paper_location_error paper_value_error seed cells"""
TINY = {"noise": 0.05, "cells": 12, "modes": 5, "sources": 15, "pixels": 24, "rows": 5}


def test_every_rule_of_the_folder_runs(tmp_path):
    shutil.unpack_archive(ROOT / "tests" / "stored" / "sweep-0.1.0.zip", tmp_path)
    write_scan(small_scan(), tmp_path / "mine.nc")
    (tmp_path / "ball.yaml").write_text(
        "domain: [-1, 1, 1, 3]\nshapes: [{type: ball, centre: [0, 2, 0], radius: 0.6}]"
    )
    own = {"grid": {"test": "ball.yaml", "method": "fbp"}, "scans": ["mine.nc"]}
    (tmp_path / "config/studies/own.yaml").write_text(
        yaml.safe_dump(own | {"study": {"name": "own", "x": "test"}})
    )
    config = {"grid": TINY | {"test": "test1"}, "studies": "own"}
    (tmp_path / "tiny.yaml").write_text(yaml.safe_dump(config))
    command = [sys.executable, "-m", "snakemake", "--cores", "2", "--configfile", "tiny.yaml"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    errors = pd.read_csv(tmp_path / "results/errors.csv")
    assert set(ERRORS.split()) <= set(errors)
    assert set(INCLUSIONS.split()) <= set(pd.read_csv(tmp_path / "results/inclusions.csv"))
    assert sorted(errors.method[errors.status == "ok"]) == sorted(METHODS)
    assert list(pd.read_csv(tmp_path / "results/studies/own/errors.csv").status) == ["ok"] * 2
    assert (tmp_path / "results/figures/test1_panels.png").is_file()
