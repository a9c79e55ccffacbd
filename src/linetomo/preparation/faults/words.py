"""The corrections in words: what was done, or what would have been."""

from collections.abc import Mapping

_WORDS = {
    "level": "a flat at the wrong level ({size:+.2g} in every line integral)",
    "drift": "a drift of the source ({size:.2g} over the scan)",
    "flicker": "flicker of the source (±{size:.2g})",
    "shake": "a shaking detector (±{size:.2g}{unit})",
    "gains": "uneven pixel gains (±{size:.1%})",
    "stuck": "stuck pixels ({size:.0f} found, and left out)",
    "hardening": "beam hardening or scatter (the longest paths gain {size:.0%})",
}


def in_words(sizes: Mapping[str, float], units: str) -> str:
    """The faults with their sizes, as a phrase."""
    unit = "" if units == "1" else f" {units}"
    return ", ".join(_WORDS[name].format(size=size, unit=unit) for name, size in sizes.items())
