"""From detector counts to line integrals."""

import numpy as np

from linetomo.core.geometry import Array


def line_integrals(counts: Array, flat: Array, dark: Array | float) -> tuple[Array, int]:
    """−log of the transmission, NaN at or below the dark level; and how many such there are."""
    signal, open_beam = counts - dark, flat - dark
    dim = (signal <= 0) | (open_beam <= 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(dim, np.nan, np.log(open_beam / signal)), int(dim.sum())


def dark_note(count: int) -> str:
    """The summary's line about counts at or below the dark level."""
    return f"{count:,} counts at or below the dark level became NaN"
