import numpy as np
import pytest
import tifffile

from linetomo import Result, write_result


@pytest.mark.parametrize("levels", [None, 1, 3])
def test_a_tiff_is_upright_and_knows_its_voxels(tmp_path, command, levels):
    f = np.random.default_rng(0).random((levels or 1, 4, 6))
    f[0, 0, 0] = np.nan
    z = None if levels is None else 0.3 * np.arange(levels)
    result = Result(
        f if levels else f[0], 0.5 * np.arange(6), 1 + 0.25 * np.arange(4), z, units="µm"
    )
    write_result(result, tmp_path / "result.nc")
    command("export", tmp_path / "result.nc", "-o", tmp_path / "f.tif")
    with tifffile.TiffFile(tmp_path / "f.tif") as file:
        assert np.allclose(file.asarray().reshape(f.shape), f[:, ::-1], equal_nan=True)
        assert file.pages[0].resolution == (2, 4)
        assert file.imagej_metadata["unit"] == r"\u00B5m"
        if levels == 3:
            assert (file.imagej_metadata["slices"], file.imagej_metadata["spacing"]) == (3, 0.3)
