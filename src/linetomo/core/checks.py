"""Checks of single values, with messages that show the offending one."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real

from linetomo.core.errors import InputError


def check_number(
    name: str,
    value: object,
    *,
    least: float = -math.inf,
    above: float = -math.inf,
    most: float = math.inf,
    whole: bool = False,
) -> None:
    """Refuse anything but a finite number within the limits."""
    if isinstance(value, bool) or not isinstance(value, Integral if whole else Real):
        raise InputError(f"{name} must be a {'whole ' * whole}number, not {brief(value)}")
    if not -1e300 < value < 1e300:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {brief(value)}")
    number = float(value)  # type: ignore[arg-type]
    for broken, rule in (
        (number < least, f"at least {least:g}"),
        (number <= above, f"above {above:g}"),
        (number > most, f"at most {most:,.10g}"),
    ):
        if broken:
            raise InputError(f"{name} must be {rule}, not {value}")


def check_choice(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse anything but one of the choices, and suggest the nearest."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        nearest = difflib.get_close_matches(value if isinstance(value, str) else "", choices, n=1)
        hint = f"did you mean {nearest[0]!r}? " if nearest else ""
        raise InputError(f"unknown {name} {brief(value)}: {hint}choose from {', '.join(choices)}")


def brief(value: object) -> str:
    """A value as a message shows it."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
