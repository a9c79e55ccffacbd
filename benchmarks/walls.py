"""A wall of 1 m and one of 10 m under a travelling panel: the whole command's time and error."""

import tempfile
from pathlib import Path

from common import describe_machine, header, measure, reconstruction, row
from field_scans import case

from linetomo import read_result, write_scan


def main() -> None:
    describe_machine()
    header("length", "exposures", "seconds", "ratio", "peak memory", "error")
    shortest = 0.0
    with tempfile.TemporaryDirectory() as scratch:
        for metres in (1, 10):
            wall, file = case("belt", 102, 1000 * metres), Path(scratch, "scan.nc")
            write_scan(wall.scan(), file)
            run = measure(
                reconstruction(file, "--slab", "--voxel", 3), repeats=2 if metres == 1 else 1
            )
            shortest = shortest or run.seconds
            error = wall.error(read_result(file.with_name("result.nc")))
            figures = (
                f"{run.seconds:.1f}",
                f"{run.seconds / shortest:.1f}",
                f"{run.megabytes:.0f} MB",
            )
            row(f"{metres} m", len(wall.geometry.source_x), *figures, f"{error:.3f}")


if __name__ == "__main__":
    main()
