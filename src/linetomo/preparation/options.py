"""The settings that the preparation reads. They hold for every method."""

from linetomo.core.options import Option

PREPARATION: dict[str, Option] = {}
