"""The settings of a reconstruction, their defaults, and which method uses which."""

from dataclasses import dataclass, fields, replace
from typing import Any

from linetomo.core.checks import check_choice, check_number
from linetomo.core.errors import InputError

_CLEANING = {"threshold": 0.2, "window": 7 / 150}

# Each method's own settings, with their defaults. `tv` chooses from the data where it has None.
DEFAULTS: dict[str, dict[str, Any]] = {
    "tv": {"weight": None, "lower": None, "upper": None, "single_material": False},
    "qrm": {"modes": 15, "basis_rate": 1.0, "epsilon1": 0.1, "epsilon2": 0.01, **_CLEANING},
    "qrm-galerkin": {
        "modes": 30,
        "solve_cells": 60,
        "epsilon1": 1e-4,
        "epsilon2": 1e-5,
        **_CLEANING,
    },
    "fbp": _CLEANING,
}

_LIMITS: dict[str, dict[str, Any]] = {
    "cells": {"least": 2, "most": 1_000_000, "whole": True},
    "solve_cells": {"least": 2, "most": 1_000_000, "whole": True},
    "modes": {"least": 1, "most": 10_000, "whole": True},
    "basis_rate": {"least": 0, "most": 100},
    "epsilon1": {"least": 0},
    "epsilon2": {"least": 0},
    "threshold": {"least": 0, "most": 1},
    "window": {"least": 0, "most": 1},
    "weight": {"least": 0},
    "lower": {},
    "upper": {},
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How to reconstruct. None leaves a setting to the method; docs/python.md lists them all."""

    method: str = "tv"
    cells: int = 150
    modes: int | None = None
    solve_cells: int | None = None
    basis_rate: float | None = None
    epsilon1: float | None = None
    epsilon2: float | None = None
    threshold: float | None = None
    window: float | None = None
    weight: float | None = None
    lower: float | None = None
    upper: float | None = None
    single_material: bool = False

    def __post_init__(self) -> None:
        check_choice("method", self.method, DEFAULTS)
        for name, limits in _LIMITS.items():
            value = getattr(self, name)
            unbounded = (name, value) in (("lower", -float("inf")), ("upper", float("inf")))
            if not unbounded and (value is not None or name == "cells"):
                check_number(name, value, **limits)
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise InputError(f"lower ({self.lower:g}) must be below upper ({self.upper:g})")

    def resolved(self) -> dict[str, Any]:
        """The settings that the method uses, with its defaults filled in."""
        chosen = {"method": self.method, "cells": int(self.cells)}
        for name, default in DEFAULTS[self.method].items():
            value = getattr(self, name)
            kind = bool if name == "single_material" else float
            chosen[name] = default if value is None else (int if _whole(name) else kind)(value)
        if self.method == "qrm-galerkin" and self.solve_cells is None:
            chosen["solve_cells"] = min(self.cells, DEFAULTS[self.method]["solve_cells"])
        return chosen

    def unused(self) -> list[str]:
        """The settings that were given, but mean nothing to the method."""
        plain = replace(Settings(), method=self.method)
        changed = (f.name for f in fields(self) if getattr(self, f.name) != getattr(plain, f.name))
        return [name for name in changed if name not in self.resolved()]


def _whole(name: str) -> bool:
    return _LIMITS.get(name, {}).get("whole", False)
