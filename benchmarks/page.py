"""The page of a 512-cell volume: its size, what it costs to write, and how fast Chromium draws it.

Each volume holds one dense voxel, which the page must open on. Pure noise is the worst case, since
it does not compress.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import LINETOMO, describe_machine, header, measure, row
from playwright.sync_api import sync_playwright

from linetomo.io import netcdf
from linetomo.io.results import add_image

NODES = np.arange(513.0)
SPECK = (301, 77, 412)
# The processor time of the page's thread, which other programs on the machine do not change.
CLOCK = "ThreadTime"
SLIDE = """async (steps) => {
  const slider = document.getElementById("slice-y");
  for (let k = 0; k < steps; k++) {
    slider.value = (k * slider.max) / steps;
    slider.dispatchEvent(new Event("input"));
    await new Promise(requestAnimationFrame);
  }
}"""


def write_volume(path: Path, noise_only: bool) -> None:
    random = np.random.default_rng(0)
    squares = (NODES - 256) ** 2
    with netcdf.writing(path) as dataset:
        f = add_image(dataset, path, "mm", "f", dict.fromkeys("zyx", NODES))
        uncertainty = dataset.createVariable("uncertainty", "f4", f.dimensions)
        for k in range(len(NODES)):
            inside = squares[k] + squares[:, None] + squares < 240**2
            noise = random.standard_normal(inside.shape, dtype="f4")
            plane = 0.002 * noise if noise_only else inside * (0.01 + 0.0005 * noise)
            uncertainty[k] = np.abs(plane) / 10
            if k == SPECK[0]:
                plane[SPECK[1:]] = 0.05
            f[k] = plane


def in_browser(page: Path) -> tuple[float, float, str]:
    """Seconds to open the page, milliseconds for a step of the depth slider, and the readout."""
    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        tab = browser.new_page(viewport={"width": 1920, "height": 1080})
        session = tab.context.new_cdp_session(tab)
        session.send("Performance.enable")

        def clock() -> float:
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(metric["value"] for metric in metrics if metric["name"] == CLOCK)

        tab.goto(page.as_uri(), timeout=0)
        tab.wait_for_selector("#viewer", timeout=300_000)
        opened = clock()
        readout = f"{tab.inner_text('#value')} at {tab.inner_text('#position')}"
        tab.evaluate(SLIDE, 50)
        return opened, 1000 * (clock() - opened) / 50, readout


def main() -> None:
    describe_machine()
    header("volume", "page", "block", "memory", "time / export's", "opens", "a step", "readout")
    with tempfile.TemporaryDirectory() as folder:
        result, page, export = (Path(folder, name) for name in ("r.nc", "r.html", "r.nrrd"))
        for name in sys.argv[1:] or ["ball", "noise"]:
            write_volume(result, name == "noise")
            peer = measure([*LINETOMO, "export", result, "-o", export])
            run = measure([*LINETOMO, "view", result, "-o", page])
            block = page.read_text().partition("Each block of ")[2].partition(" voxels")[0]
            opened, step, readout = in_browser(page)
            sizes = f"{page.stat().st_size / 1e6:.1f} MB", block, f"{run.megabytes:.0f} MB"
            ratio = f"{run.seconds:.0f} s / {peer.seconds:.0f} s"
            row(name, *sizes, ratio, f"{opened:.1f} s", f"{step:.0f} ms", readout)


if __name__ == "__main__":
    main()
