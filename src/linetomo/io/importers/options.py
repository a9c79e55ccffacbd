"""What an import is told."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from linetomo.core.checks import check_choice, check_number
from linetomo.core.errors import InputError, warn
from linetomo.core.geometry import Domain
from linetomo.io.files import PathLike


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """The options of `linetomo import`, under the same names; docs/scans.md describes them."""

    detector_y: float | None = None
    domain: Sequence[float] | None = None
    units: str | None = None
    sources: Sequence[float] | None = None
    pitch: float | None = None
    offset: float | None = None
    z_offset: float | None = None
    flat: Sequence[PathLike] | None = None
    dark: Sequence[PathLike] | None = None
    decimal: str | None = None
    arc: Sequence[float] | None = None
    axis: float | None = None
    row: int | None = None
    distance: float | None = None
    half_width: float | None = None

    def __post_init__(self) -> None:
        for name in ("detector_y", "offset", "z_offset", "axis", "pitch", "distance", "half_width"):
            if (value := getattr(self, name)) is not None:
                positive = name in ("pitch", "distance", "half_width")
                check_number(_flag(name), value, above=0 if positive else -float("inf"))
        for name, count in (("domain", 4), ("sources", 2), ("arc", 2)):
            if (values := getattr(self, name)) is not None:
                if len(values) != count:
                    raise InputError(f"{_flag(name)} takes {count} numbers, not {len(values)}")
                for value in values:
                    check_number(_flag(name), value)
        if self.row is not None:
            check_number("--row", self.row, least=0, whole=True)
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, [".", ","])

    def check_for(self, kind: str, required: Sequence[str], optional: Sequence[str]) -> None:
        """Refuse what a kind of input lacks, and warn about what it does not use."""
        if missing := [_flag(name) for name in required if getattr(self, name) is None]:
            raise InputError(f"{kind} does not say where things are: give {', '.join(missing)}")
        given = [f.name for f in fields(self) if getattr(self, f.name) is not None]
        if unused := [_flag(name) for name in given if name not in (*required, *optional)]:
            warn(f"{kind} does not use {', '.join(unused)}: ignored")

    def frame(self) -> tuple[float, Domain]:
        """The detector's height and the domain, once `check_for` has required them."""
        assert self.detector_y is not None and self.domain is not None
        return self.detector_y, Domain(*map(float, self.domain))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
