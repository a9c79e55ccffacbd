"""Symmetric matrices of N × N blocks that couple each node of a grid to its eight neighbours."""

from collections.abc import Mapping

import numpy as np

from linetomo.core.geometry import Array

Offset = tuple[int, int]

# (dy, dx) of a node itself and of the neighbours that come after it. Symmetry gives the others.
OFFSETS: tuple[Offset, ...] = ((0, 0), (0, 1), (1, -1), (1, 0), (1, 1))


class Stencil:
    """`blocks[k, j, i]` couples the node (j, i) to the node at `OFFSETS[k]` from it."""

    def __init__(self, shape: tuple[int, int], modes: int) -> None:
        self.shape, self.modes = shape, modes
        self.blocks = np.zeros((len(OFFSETS), *shape, modes, modes))
        self._used = {0}

    def _blocks_at(self, offset: Offset) -> Array:
        self._used.add(kind := OFFSETS.index(offset))
        return self.blocks[kind]

    def add_squares(self, terms: Mapping[Offset, Array], first: Offset) -> None:
        """Add Σ |Σ_offset term·U(node + offset)|² over a rectangle of nodes.

        Each term is indexed [y, x, equation, mode], and `first` is the rectangle's first node.
        """
        for p, left in terms.items():
            top, side = first[0] + p[0], first[1] + p[1]
            nodes = np.s_[top : top + left.shape[0], side : side + left.shape[1]]
            transposed = np.ascontiguousarray(left.swapaxes(-1, -2))
            for q, right in terms.items():
                if (offset := (q[0] - p[0], q[1] - p[1])) in OFFSETS:
                    self._blocks_at(offset)[nodes] += transposed @ right

    def add_identity(self, weights: Mapping[Offset, float]) -> None:
        """Add a multiple of the identity to every block at each of some offsets."""
        diagonal = np.arange(self.modes)
        for offset, weight in weights.items():
            self._blocks_at(offset)[..., diagonal, diagonal] += weight

    def add_gradient(self, weight: float, x_step: float, y_step: float) -> None:
        """Add weight·Σ |∇U|² by forward differences. Only the interior rows come out right."""
        x, y = weight / x_step**2, weight / y_step**2
        self.add_identity({(0, 0): 2 * (x + y), (0, 1): -x, (1, 0): -y})

    def couplings(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For interior nodes, by flat number: their neighbours, and where each block is kept.

        All three arrays are indexed [node, neighbour]: the neighbour's number, the block's number
        in `blocks.reshape(-1, N, N)`, and whether that block has to be transposed.
        """
        used = sorted(self._used)
        steps = np.array([dy * self.shape[1] + dx for dy, dx in OFFSETS])[used]
        kinds = np.array(used) * self.shape[0] * self.shape[1]
        ahead, behind = nodes[:, None] + steps, nodes[:, None] - steps[1:]
        neighbours = np.hstack([ahead, behind])
        places = np.hstack([nodes[:, None] + kinds, behind + kinds[1:]])
        return neighbours, places, neighbours < nodes[:, None]

    def fetch(self, places: np.ndarray, transposed: np.ndarray) -> Array:
        """The blocks at some of the places that `couplings` gave."""
        blocks = self.blocks.reshape(-1, self.modes, self.modes)[places]
        blocks[transposed] = blocks[transposed].swapaxes(-1, -2)
        return blocks
