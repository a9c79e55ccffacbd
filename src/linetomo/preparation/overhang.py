"""Evidence that an object reaches outside the domain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linetomo.core.geometry import Array, Geometry
from linetomo.projection.rays import between_sources, filled

# A shadow is at least this share of the peak, and this many times the noise of its mean.
_SHADOW, _NOISE = 0.04, 5.0
# Detail at a depth outside counts from this share of the strongest inside, and from this many
# times the floor that noise and aliasing leave at all depths.
_DETAIL, _ABOVE_FLOOR = 0.005, 12.0
# The window's main lobe, in steps of depth that the source line resolves.
_LOBE = 3.0


def overhang(geometry: Geometry, rays: Array) -> str | None:
    """What shows that the object is not all inside the domain, or None if nothing does."""
    if _shadow_beside(geometry, rays):
        return "rays that miss the domain are attenuated"
    if side := _detail_beyond(geometry, rays):
        return f"there is detail in focus {side} it"
    return None


def _shadow_beside(geometry: Geometry, rays: Array) -> bool:
    """Whether stretches of rays that pass the domain by are attenuated, in several exposures."""
    run = int(np.clip(0.015 * geometry.domain.width / geometry.pitch, 3, 15)) | 1
    if rays.shape[1] < 2 * run:
        return False
    values = np.nan_to_num(rays)
    # The median keeps hot pixels from passing for a shadow.
    steady = np.abs(np.median(sliding_window_view(values, run, axis=1), axis=-1))
    first, last = geometry.domain.shadow(geometry.source_x, geometry.detector_y)
    pixels = geometry.pixels()
    beside = (pixels[:, run - 1 :] < first[:, None]) | (pixels[:, : 1 - run] > last[:, None])
    steps = np.abs(values[:, run - 1 :] - values[:, : 1 - run])[beside]
    if not steps.size:
        return False
    noise = 1.3 * np.median(steps[steps > 0]) / np.sqrt(run) if (steps > 0).mean() > 0.25 else 0
    limit = max(_SHADOW * np.quantile(steady, 0.999), _NOISE * noise)
    dark = beside & (steady > limit)
    return bool(dark.any(axis=1).sum() >= max(2, 0.03 * len(rays)) and dark.sum() >= 2 * run)


def _detail_beyond(geometry: Geometry, rays: Array) -> str | None:
    """ "above" or "below", if detail comes into focus there, inside the domain's shadows.

    When the source moves by 1, the shadow of the level y moves back by t = D/y − 1. So at the
    detector frequency k, that level is the frequency k·t along the source line.
    """
    domain, top, sources = geometry.domain, geometry.detector_y, geometry.source_x
    highest, lowest = top / domain.y_max - 1, top / domain.y_min - 1
    even, gap = np.linspace(sources[0], sources[-1], len(sources)), np.diff(sources).max()
    complete, everyone = filled(geometry, rays), np.arange(len(sources))
    if np.abs(complete[:, [0, -1]]).mean() > _SHADOW * np.abs(complete).max():
        return None  # shadows that leave the detector have edges of their own
    first, last = geometry.ends()[0].min(), geometry.ends()[1].max()
    reach = (last - first) / np.ptp(geometry.detector_x)
    pixels = np.linspace(first, last, min(round(geometry.shape[1] * reach), 8192))
    data = between_sources(geometry, complete, even[:, None], pixels, everyone)
    data *= np.blackman(len(even))[:, None] / np.hypot(1, (pixels - even[:, None]) / top)
    spectra = np.fft.rfft(data, axis=1)
    frequency = 2 * np.pi * np.fft.rfftfreq(len(pixels), pixels[1] - pixels[0])

    # Depths half the domain's range beyond it: not aliased, and at least a lobe from its edge.
    span = lowest - highest
    shift = np.linspace(highest - span / 2, lowest + span / 2, 81)
    blur = _LOBE * 2 * np.pi / (np.ptp(even) * np.maximum(frequency, 1e-300))
    usable = np.flatnonzero((frequency * gap * 2 * span < 2 * np.pi) & (blur < span / 3))
    if len(usable) < 3:
        return None
    usable = usable[:: 1 + len(usable) // 48]
    phase = frequency[usable, None, None] * shift[:, None] * (even - even.mean())
    power = np.abs(np.einsum("kta,ak->kt", np.exp(-1j * phase), spectra[:, usable])) ** 2
    power *= frequency[usable, None] ** 2
    inside = (shift >= highest) & (shift <= lowest)
    # Nothing lies past the detector, and its own flaws stand still, at t = 0.
    beyond = {
        "above": (shift < highest - blur[usable, None]) & (shift > blur[usable, None]),
        "below": shift > lowest + blur[usable, None],
    }
    floor = np.quantile(power[:, ~inside], 0.25, axis=1)[:, None]
    for side, clear in beyond.items():
        found, expected = (power * clear).sum(axis=0), (floor * clear).sum(axis=0)
        strongest = (power[:, inside].T @ clear).max(axis=0)
        enough = clear.sum(axis=0) >= 3
        if np.any(enough & (found > _DETAIL * strongest) & (found > _ABOVE_FLOOR * expected)):
            return side
    return None
