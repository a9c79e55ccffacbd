"""Draws corrections.png: the example bag, counted by a scanner with flicker and uneven gains."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from linetomo import Scan, Scanner, load_phantom, reconstruct, simulate
from linetomo.plots.corrections import corrections_figure
from linetomo.reconstruction.review import review

if __name__ == "__main__":
    here, rng = Path(__file__).parent, np.random.default_rng(0)
    phantom = load_phantom(here.parents[1] / "config/phantoms/bag.yaml")
    scanner = Scanner(half_length=450, sources=51, pixels=120, gap=20)
    scan = simulate(phantom, noise=0.01, noise_kind="photons", scanner=scanner)
    assert isinstance(scan, Scan)
    sources, pixels = scan.geometry.shape
    faults = 0.08 * rng.normal(size=(sources, 1)) + 0.04 * rng.normal(size=pixels)
    scan = replace(scan, line_integral=scan.line_integral + faults)
    figure = corrections_figure(review(scan, 0, reconstruct(scan)), scan.units, "")
    figure.savefig(here / "corrections.png", dpi=70)
