"""The order of elimination: lines of nodes cut a grid's interior into ever smaller rectangles."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

# A rectangle with no more unknowns than this is not cut again.
_LEAF = 140

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Front:
    """A cutting line, or an uncut rectangle, at some `depth` of the tree.

    Nodes are numbered in the order of elimination. The front owns those from `start` to `stop`.
    `nodes` lists them and then the ring around its rectangle, to which they end up coupled.
    """

    start: int
    stop: int
    nodes: np.ndarray
    depth: int

    @property
    def own(self) -> int:
        return self.stop - self.start

    @property
    def ring(self) -> np.ndarray:
        return self.nodes[self.own :]


def _is_leaf(rows: int, columns: int, modes: int) -> bool:
    return max(rows, columns) < 3 or rows * columns * modes <= _LEAF


def _cut(box: Box, modes: int, depth: int) -> Iterator[tuple[Box, Box, int]]:
    """Children first: each rectangle, the part of it that its front owns, and its depth."""
    top, bottom, left, right = box
    if _is_leaf(bottom - top, right - left, modes):
        yield box, box, depth
    elif bottom - top >= right - left:
        line = (top + bottom) // 2
        yield from _cut((top, line, left, right), modes, depth + 1)
        yield from _cut((line + 1, bottom, left, right), modes, depth + 1)
        yield box, (line, line + 1, left, right), depth
    else:
        line = (left + right) // 2
        yield from _cut((top, bottom, left, line), modes, depth + 1)
        yield from _cut((top, bottom, line + 1, right), modes, depth + 1)
        yield box, (top, bottom, line, line + 1), depth


def dissect(shape: tuple[int, int], modes: int) -> tuple[np.ndarray, list[Front]]:
    """Each node's place in the order of elimination (−1 on the boundary), and the fronts."""
    tree = list(_cut((1, shape[0] - 1, 1, shape[1] - 1), modes, 0))
    rank, starts = np.full(shape, -1), [0]
    for _, (top, bottom, left, right), _ in tree:
        own = rank[top:bottom, left:right]
        own[...] = starts[-1] + np.arange(own.size).reshape(own.shape)
        starts.append(starts[-1] + own.size)
    fronts = []
    for k, ((top, bottom, left, right), _, depth) in enumerate(tree):
        around = rank[top - 1 : bottom + 1, left - 1 : right + 1]
        fronts.append(Front(starts[k], starts[k + 1], np.sort(around[around >= starts[k]]), depth))
    return rank.ravel(), fronts


@cache
def _count(rows: int, columns: int, sides: tuple[int, ...], modes: int) -> tuple[float, float]:
    """Blocks and block operations. `sides` tells which sides of the rectangle have a ring."""
    above, below, left, right = sides
    halves = []
    if _is_leaf(rows, columns, modes):
        own = rows * columns
    elif rows >= columns:
        own = columns
        halves.append(_count(rows // 2, columns, (above, 1, left, right), modes))
        halves.append(_count((rows - 1) // 2, columns, (1, below, left, right), modes))
    else:
        own = rows
        halves.append(_count(rows, columns // 2, (above, below, left, 1), modes))
        halves.append(_count(rows, (columns - 1) // 2, (above, below, 1, right), modes))
    ring = (rows + above + below) * (columns + left + right) - rows * columns
    return (
        own * (own + ring) + sum(half[0] for half in halves),
        own**3 / 3 + own * ring * (own + ring) + sum(half[1] for half in halves),
    )


def cost(shape: tuple[int, int], modes: int) -> tuple[float, float]:
    """The bytes of the factor, and the floating-point operations that make it."""
    blocks, operations = _count(shape[0] - 2, shape[1] - 2, (0, 0, 0, 0), modes)
    return 8.0 * blocks * modes**2, operations * modes**3
