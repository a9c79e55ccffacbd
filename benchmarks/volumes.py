"""What rows cost: the time of 64 against one, threads, and memory at 50 and 500 rows."""

import tempfile
from pathlib import Path

from common import describe_machine, header, measure, reconstruction, row

from linetomo import Domain, Phantom, Scan, Scanner, simulate, write_scan
from linetomo.core.machine import thread_count
from linetomo.simulation.solids import Ball, Cylinder


def write_volume(file: Path, rows: int, pixels: int) -> None:
    """Rows a pixel apart, so that the result grows with them too."""
    top = 0.6 * rows / pixels
    solids = [Cylinder((-0.3, 4, -top), (0.3, 3.7, top), 0.25), Ball((0.4, 4.4, 0), 0.2, 2)]
    scanner = Scanner(rows=max(rows, 3), pixels=pixels)
    scan = simulate(Phantom(Domain(-1, 1, 3, 5), solids=solids), scanner=scanner)
    write_scan(scan if rows > 1 else Scan(scan.geometry, scan.read_row(1)), file)


def main() -> None:
    describe_machine()
    with tempfile.TemporaryDirectory() as folder:
        file, seconds = Path(folder, "scan.nc"), []
        header("", "seconds", "ratio")
        for rows in (1, 64):
            write_volume(file, rows, 150)
            seconds.append(measure(reconstruction(file, "--method", "qrm")).seconds)
            row(f"`qrm`, {rows} row(s)", f"{seconds[-1]:.1f}", f"{seconds[-1] / seconds[0]:.1f}")
        write_volume(file, 50, 64)
        measure(reconstruction(file, "--cells", 8))  # compiles, the first time
        seconds = []
        for threads in sorted({1, thread_count()}):
            seconds.append(measure(reconstruction(file, "--cells", 64), threads).seconds)
            name = f"`tv`, 50 rows on 64 cells, {threads} thread(s)"
            row(name, f"{seconds[-1]:.1f}", f"{seconds[-1] / seconds[0]:.2f}")

        peaks: dict[str, list[float]] = {"tv": [], "qrm": [], "fbp": []}
        for rows in (50, 500):
            write_volume(file, rows, 64)
            for method, found in peaks.items():
                found.append(
                    measure(reconstruction(file, "--method", method, "--cells", 48)).megabytes
                )
        header("peak memory on 48 cells", "50 rows", "500 rows")
        for method, found in peaks.items():
            row(f"`{method}`", *(f"{peak:.0f} MB" for peak in found))


if __name__ == "__main__":
    main()
