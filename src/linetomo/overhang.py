"""Evidence that an object reaches outside the domain."""

from linetomo.geometry import Array, Geometry


def overhang(geometry: Geometry, rays: Array) -> str | None:
    return None
