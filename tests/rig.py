"""A scanner that saves images, in closed form and with none of the package's geometry."""

from dataclasses import dataclass, field

import numpy as np
import tifffile

from linetomo import ImportOptions, VolumeScan, import_scan, read_scan

HEIGHT, DARK = 600, 200
# Balls as x, y, z, radius and attenuation, in mm.
BAG = [(-50, 420, 10, 45, 0.012), (40, 480, -25, 30, 0.02), (70, 390, 20, 18, 0.04)]
VOIDS = [(-90, 450, 0, 25, -0.008), (60, 520, 0, 20, -0.008)]
BARS = [(-20, 430, 0, 9, 0.05), (110, 540, 0, 9, 0.05)]


@dataclass
class Rig:
    """`wall` is the line integral straight through a wall. The panel is turned anticlockwise."""

    sources: np.ndarray = field(default_factory=lambda: np.linspace(-300, 300, 21))
    shift: np.ndarray | float = 0.0
    rows: int = 1
    columns: int = 150
    pitch: float = 5.0
    balls: list = field(default_factory=lambda: BAG)
    wall: float = 0.0
    falling: bool = True
    gains: float = 0.03
    turn: float = 0.0
    photons: float = 40_000

    def __post_init__(self):
        self.rng = np.random.default_rng(1)
        self.gain = 1 + self.gains * self.rng.normal(size=(self.rows, self.columns))
        self.shift = self.shift + 0 * self.sources

    def pixels(self):
        """x and z of each [exposure, row, column]."""
        down, across = (self.pitch * (np.arange(n) - (n - 1) / 2) for n in self.gain.shape)
        places = (across - 1j * down[:, None]) * np.exp(1j * np.radians(self.turn))
        return places.real + self.shift[:, None, None], places.imag

    def rays(self, source, x, z, wall=True):
        length = np.sqrt((x - source) ** 2 + HEIGHT**2 + z**2)
        total = wall * self.wall * length / HEIGHT
        for cx, cy, cz, radius, value in self.balls:
            along = ((cx - source) * (x - source) + cy * HEIGHT + cz * z) / length
            miss = (cx - source) ** 2 + cy**2 + cz**2 - along**2
            total = total + 2 * value * np.sqrt(np.maximum(radius**2 - miss, 0))
        return total

    def beam(self, source, x, z):
        """The cube of the cosine, with a heel."""
        cosine = HEIGHT / np.sqrt((x - source) ** 2 + HEIGHT**2 + z**2)
        shape = cosine**3 * (1 + 0.15 * (x - source) / HEIGHT * cosine)
        return self.photons * self.gain * shape**self.falling

    def counts(self, mean):
        return np.minimum(DARK + self.rng.poisson(mean), 65535).astype(np.uint16)

    def images(self, lit=1):
        where = self.sources[:, None, None], *self.pixels()
        return self.counts(lit * self.beam(*where) * np.exp(-self.rays(*where)))

    def flats(self, lit=1, through_wall=False):
        """One for each exposure."""
        source, x, z = self.sources[:, None, None], *self.pixels()
        path = through_wall * self.wall * np.sqrt((x - source) ** 2 + HEIGHT**2 + z**2) / HEIGHT
        return self.counts(lit * self.beam(source, x, z) * np.exp(-path))

    def options(self, unit=1):
        """The description of the scanner, in a unit of so many mm."""
        edges = (-160, 160, 400, 600) if self.wall else (-120, 120, 350, 550)
        ends = {"sources": self.sources[[0, -1]], "detector_x": self.shift[[0, -1]]}
        lengths = {"detector_y": HEIGHT, "domain": edges, "pitch": self.pitch, **ends}
        return {name: (np.array(value) / unit).tolist() for name, value in lengths.items()}

    def imported(self, folder, images=None, flat=None, unit=1, **options):
        """The scan, with a dark unless the options say otherwise. The summary becomes `notes`."""
        save(file := folder / "images.tif", self.images() if images is None else images)
        given = self.options(unit)
        if "dark" not in options:
            shape = self.gain.shape if images is None else images.shape[1:]
            given["dark"] = save(folder / "dark.tif", np.full(shape, DARK, np.uint16))
        if flat is not None:
            given["flat"] = save(folder / "flat.tif", flat)
        self.notes = import_scan(file, folder / "scan.nc", ImportOptions(**given | options))
        return read_scan(folder / "scan.nc")

    def errors(self, scan, unit=1, wall=True):
        """Each ray of a scan, less the true one at the place where the scan says that it is."""
        geometry, volume = scan.geometry, isinstance(scan, VolumeScan)
        heights = scan.detector_z if volume else np.zeros(1)
        rays = [scan.read_row(k) for k in range(len(heights))] if volume else [scan.line_integral]
        where = geometry.source_x[:, None], geometry.pixels(), heights[:, None, None]
        return np.array(rays) - self.rays(*(unit * length for length in where), wall=wall)


def save(path, images):
    tifffile.imwrite(path, images, photometric="minisblack")
    return path


def rms(values):
    return np.sqrt(np.nanmean(values**2))
