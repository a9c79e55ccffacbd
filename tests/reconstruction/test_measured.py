"""Measured scans, where they are at hand."""

import numpy as np
import pytest
import xarray as xr

from linetomo import Field, ImportOptions, Settings, import_scan, read_scan, reconstruct
from linetomo.scoring import metrics


def score(scan_file, reference_file, **settings):
    result, reference = (
        reconstruct(read_scan(scan_file), Settings(**settings)),
        xr.load_dataset(reference_file),
    )
    image = Field(result.x, result.y, result.f).on(reference.x.values, reference.y.values)
    if "mask" in reference:
        return metrics.matthews(image, reference["mask"].values)
    return metrics.relative_error(image, reference["f"].values)


def test_galerkin_on_the_widest_arc(measured):
    assert (
        score(measured / "htc_01a.nc", measured / "htc_01a.reference.nc", method="qrm-galerkin")
        >= 0.93
    )


def test_tv_on_all_arcs(measured):
    names = [f"htc_0{k}a" for k in range(1, 8)]
    assert (
        np.mean([score(measured / f"{n}.nc", measured / f"{n}.reference.nc") for n in names])
        >= 0.84
    )


def test_the_imported_originals_do_as_well_as_the_scan_files(measured, tmp_path):
    same_domain = ImportOptions(half_width=37.97)
    import_scan(measured / "htc2022_04a_limited.mat", tmp_path / "htc.nc", same_domain)
    ours, theirs = (
        score(f, measured / "htc_04a.reference.nc")
        for f in (tmp_path / "htc.nc", measured / "htc_04a.nc")
    )
    assert ours == pytest.approx(theirs, abs=0.015)
    import_scan(
        measured / "tooth.h5",
        tmp_path / "tooth.nc",
        ImportOptions(arc=(29.7, 150.3), half_width=200),
    )
    for file in (tmp_path / "tooth.nc", measured / "tooth.nc"):
        assert score(file, measured / "tooth.reference.nc") <= 0.2
