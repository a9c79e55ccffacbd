"""Takes the manual's picture of the page, beside this file. It needs Chromium."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from linetomo.cli import main

HERE = Path(__file__).resolve().parent

with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    scan, result, page = (str(Path(folder, name)) for name in ("scan.nc", "wall.nc", "wall.html"))
    phantom = str(HERE.parents[1] / "config/phantoms/wall.yaml")
    noise = ["--noise", "0.01", "--noise-kind", "photons"]
    main(["simulate", phantom, "-o", scan, "--rows", "41", *noise])
    main(["reconstruct", scan, "-o", result, "--cells", "80", "--uncertainty"])
    main(["view", result, "-o", page])

    flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND"]
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
    tab = browser.new_page(viewport={"width": 1280, "height": 800})
    tab.goto(Path(page).as_uri())
    # Go to the bars' depth, and measure from one bar to the next. A step is 5 mm.
    tab.fill("#slice-y", "9")
    tab.fill("#slice-x", "16")
    tab.fill("#slice-z", str(int(tab.get_attribute("#slice-z", "max") or 0) // 2 + 2))
    for key in ["Enter", *["ArrowRight"] * 24, "Enter", *["ArrowRight"] * 11]:
        tab.press("#image-xz", key)
    tab.fill("#white", "0.05")
    tab.check("#overlay")
    tab.click("h1")
    bottom = tab.locator("#viewer").evaluate("(part) => part.getBoundingClientRect().bottom")
    clip = {"x": 0, "y": 0, "width": 1280, "height": bottom + 8}
    tab.screenshot(path=HERE / "page.png", clip=clip, full_page=True)
