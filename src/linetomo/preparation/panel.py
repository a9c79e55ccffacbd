"""A flat panel whose rows do not run along the source line: it is turned, or was transposed.

A point's shadow stays in one row however the source moves, whatever the point's depth. So sums
along the true rows are the same in every exposure, and sums along other lines are not.
"""

from dataclasses import dataclass

import numpy as np

from linetomo.core.geometry import Array, interpolate
from linetomo.core.scan import VolumeScan
from linetomo.preparation.evidence import Mistake, merged, middle, steadied
from linetomo.preparation.survey import Views

_ROWS, _LEAST_SIDE = 96, 10
_ANGLES = np.array([-30, -24, -18, -14, -10, -7, -4.5, -2, 0, 2, 4.5, 7, 10, 14, 18, 24, 30])
_LEAST_ANGLE = 0.7  # degrees
_BETTER, _AGREEING = 0.55, 0.35  # the mismatch must fall to this share, and to below this


@dataclass(frozen=True, eq=False)
class _Pictures:
    """`images[view, z, x]` about the panel's middle, and what is known of each view."""

    images: Array
    x_step: float
    z_step: float
    source_x: Array  # from the panel's middle
    travel: Array  # of a shadow from the domain's centre, across the panel
    z_middle: float
    detector_y: float

    def transposed(self) -> "_Pictures":
        images = self.images.swapaxes(1, 2)
        rest = self.source_x, self.travel, self.z_middle, self.detector_y
        return _Pictures(images, self.z_step, self.x_step, *rest)


def misaligned(scan: VolumeScan, views: Views) -> Mistake | None:
    """A panel on which shadows travel up or down, or at a slant."""
    if min(views.images.shape[1:]) < _LEAST_SIDE or len(views.exposures) < 4:
        return None
    pictures = _pictures(scan, views)
    if upward := _upward(pictures):
        if upward * (pictures.travel[-1] - pictures.travel[0]) < 0:
            cause, remedy = "transposed", "--transpose"
        else:
            cause, remedy = "transposed and mirrored, or turned by 90°", "--turn -90"
        return Mistake(
            f"the shadows travel along the images' columns, so the images are {cause}: import "
            f"them with {remedy}",
        )
    if angle := _slant(pictures):
        return Mistake(
            f"the shadows travel at a slant to the rows, so the panel is turned by about "
            f"{abs(angle):.1f}°: import with --turn {-angle:.1f}"
        )
    return None


def _pictures(scan: VolumeScan, views: Views) -> _Pictures:
    geometry, z, images = scan.geometry, scan.detector_z, views.images
    if np.ptp(np.diff(z)) > 0.01 * np.ptp(z) / len(z):
        images = interpolate(images, z, np.linspace(z[0], z[-1], len(z)), axis=1)
    count = -(-len(z) // _ROWS)
    images = merged(images[:, : len(z) // count * count], count, axis=1)
    if not np.isfinite(images).all():
        lost = ~np.isfinite(images)
        across, down = (steadied(v, 5) for v in (images, images.swapaxes(1, 2)))
        for guess in (across, down.swapaxes(1, 2), middle(images, axis=0), 0):
            images = np.where(lost, guess, images)
            lost = ~np.isfinite(images)
    sources, shifts = geometry.source_x[views.exposures], geometry.shifts[views.exposures]
    drift = 1 - geometry.detector_y / geometry.domain.centre[1]
    return _Pictures(
        images,
        views.bin * float(np.diff(geometry.detector_x).mean()),
        count * float(np.diff(z).mean()),
        sources - shifts - geometry.detector_x[[0, -1]].mean(),
        drift * sources - shifts,
        float(z[0] + z[-1]) / 2,
        geometry.detector_y,
    )


def _centred(count: int, step: float) -> Array:
    return step * (np.arange(count) - (count - 1) / 2)


def _upright(pictures: _Pictures) -> Array:
    """The images, as if every ray had crossed the object's depth straight up."""
    _, rows, columns = pictures.images.shape
    x = _centred(columns, pictures.x_step) - pictures.source_x[:, None, None]
    z = _centred(rows, pictures.z_step)[:, None] + pictures.z_middle
    return pictures.images / np.sqrt(1 + (x**2 + z**2) / pictures.detector_y**2)


def _upward(pictures: _Pictures) -> int:
    """1 or −1 if shadows move up or down as the exposures go on, and hardly sideways. Else 0."""
    images = pictures.images - pictures.images.mean(axis=0)
    count, rows, columns = images.shape
    spectra = np.fft.rfft2(
        images - images.mean(axis=(1, 2), keepdims=True), (2 * rows, 2 * columns)
    )
    k = np.fft.fftfreq(2 * rows)[:, None] ** 2 + np.fft.rfftfreq(2 * columns) ** 2
    weight = k * np.exp(-k / 0.12**2)
    gap = 1 + count // 10
    table = np.fft.irfft2(weight * (spectra[:-gap].conj() * spectra[gap:]).mean(axis=0))
    whole = np.fft.irfft2(weight * (np.abs(spectra) ** 2).mean(axis=0))[0, 0]
    up, sideways = table[:, 0], table[0]
    if not whole > 1e-12 * np.sum(pictures.images[0] ** 2):
        return 0
    best, rival = up.max() / whole, sideways.max() / whole
    if not (best > 0.25 and best - rival > 0.03 and 1 - best < 0.85 * (1 - rival)):
        return 0
    given, other = (_Sums(p).mismatch(0.0)[0] for p in (pictures, pictures.transposed()))
    if given < 0.05 or (other > 0.5 * given and best < 2 * rival):
        return 0
    return 1 if up.argmax() < rows else -1


def _slant(pictures: _Pictures) -> float:
    """The anticlockwise angle of the lines along which shadows move. 0 unless it is certain."""
    sums = _Sums(pictures)
    angle = float(_ANGLES[np.argmin([sums.mismatch(angle)[0] for angle in _ANGLES])])
    for step in (1.5, 0.7, 0.3, 0.1):
        near = angle + step * np.array([0, -1, 1])
        reach = np.abs(near).max()
        angle = float(near[np.argmin([sums.mismatch(a, reach)[0] for a in near])])
    if abs(angle) < _LEAST_ANGLE:
        return 0.0
    (share, size), (level_share, level_size) = (sums.mismatch(a, abs(angle)) for a in (angle, 0))
    sure = share < min(_BETTER * level_share, _AGREEING) and size < _BETTER * level_size
    return angle if sure else 0.0


class _Sums:
    """Compares the views' sums along parallel lines.

    Where shadows leave the panel, the sums are taken under a window that moves with them, at the
    speed that suits best. That explains a tilted bar, whose shadow seems to move up or down.
    """

    def __init__(self, pictures: _Pictures) -> None:
        self._pictures, images = pictures, _upright(pictures)
        count, _, columns = images.shape
        # Differences between rows are free of flicker, and nearly so of a wall's own shadow.
        self._edges = images[:, 3:] + images[:, 2:-1] - images[:, 1:-2] - images[:, :-3]
        self._edges -= self._edges.mean(axis=1, keepdims=True)
        # The sides of a shadow are told from noise by their mean over a few columns.
        sides = np.abs(merged(images - np.median(images, axis=(1, 2), keepdims=True), 3))
        rim = np.ptp(merged(images[..., [0, 1, -2, -1]], 4, axis=1), axis=1).mean()
        enclosed = rim < 0.04 * np.quantile(sides, 0.995)
        self._gap = count // 2 if enclosed else 1 + count // 12
        self._windows = np.ones((2, 1, columns, 1))
        if not enclosed:
            steps = pictures.source_x * 0 + pictures.travel
            steps = np.abs(steps[self._gap :] - steps[: -self._gap])
            steps = steps / np.median(steps) if np.median(steps) > 0 else np.ones_like(steps)
            lags = np.minimum(steps, 1.5)[:, None, None] * np.linspace(-0.5, 0.5, 81)
            x = np.linspace(-0.5, 0.5, columns)[:, None]
            places = np.array([x + lags / 2, x - lags / 2]) / (1 - np.abs(lags))
            self._windows = np.cos(np.pi * np.clip(places, -0.5, 0.5)) / np.sqrt(1 - np.abs(lags))

    def mismatch(self, angle: float, reach: float | None = None) -> tuple[float, float]:
        """The squared difference of sums along lines at `angle`: over their own squares, and as is.

        Only lines are used that would stay on the panel at an angle of `reach`.
        """
        pictures, (_, rows, columns) = self._pictures, self._edges.shape
        x = _centred(columns, pictures.x_step) / pictures.z_step
        margin = int(np.ceil(x[-1] * np.tan(np.radians(abs(angle) if reach is None else reach))))
        if rows - 2 * margin < 4:
            return np.inf, np.inf
        place = np.arange(margin, rows - margin)[:, None] + x * np.tan(np.radians(angle))
        below = np.clip(place.astype(int), 0, rows - 2)
        low, high = (self._edges[:, below + k, np.arange(columns)] for k in (0, 1))
        lines = low + (place - below) * (high - low)
        one, other = lines[: -self._gap] @ self._windows[0], lines[self._gap :] @ self._windows[1]
        size = np.mean((one - other) ** 2, axis=(0, 1))
        share = size / (np.mean(one**2 + other**2, axis=(0, 1)) + 1e-300)
        return float(share.min()), float(size[share.argmin()])
