"""`qrm-galerkin`: the transport equation itself in a Legendre basis, with no derivative in α.

W = C_x U_x + C_y U_y + c U equals f times the vector of ∫ Ψ_m, and in Legendre's basis only the
first of those integrals is not zero. So W_1 gives f, and the other entries are the residual.
"""

from functools import cached_property

import numpy as np

from linetomo.core.geometry import Array, Field
from linetomo.methods.qrm.model import Model
from linetomo.methods.qrm.stencil import Offset, Stencil


class GalerkinModel(Model):
    """Minimises |W_2..N|² + ε1 W_1² + ε2 |∇U|², with differences at the cells' centres."""

    default_rate = 0.0

    @cached_property
    def _products(self) -> Array:
        return self.products(self.psi)

    def corners(self, rows: slice, equations: slice = slice(None)) -> dict[Offset, Array]:
        """W in a band of cells, as a matrix [y, x, m, n] on U at each of a cell's corners."""
        across, y, r = self.offsets(_middles(self.x), _middles(self.y)[rows])
        products = self._products[:, equations]
        c_x = np.tensordot(across / r, products, 1) / (2 * self.x_step)
        c_y = np.tensordot(y / r, products, 1) / (2 * self.y_step)
        mean: Array | float = 0.0
        if self.attenuation is not None:
            c = _middles(_middles(self.attenuation).T).T[rows]
            mean = c[..., None, None] * np.eye(self.modes)[equations] / 4
        return {
            (j, i): mean + (2 * i - 1) * c_x + (2 * j - 1) * c_y for j in (0, 1) for i in (0, 1)
        }

    def stencil(self, epsilon1: float, epsilon2: float) -> Stencil:
        stencil = Stencil(self.grid.shape, self.modes)
        for rows in self.bands(0, self.grid.y_cells):
            terms = self.corners(rows)
            for term in terms.values():
                term[:, :, 0] *= np.sqrt(epsilon1)
            stencil.add_squares(terms, (rows.start, 0))
        stencil.add_gradient(epsilon2, self.x_step, self.y_step)
        return stencil

    def recover(self, u: Array, window: float) -> Field:
        """f at the cells' centres. U needs no smoothing here, so `window` is not used."""
        f = np.zeros((len(u), self.grid.y_cells, self.grid.x_cells))
        for rows in self.bands(0, self.grid.y_cells):
            for (j, i), term in self.corners(rows, slice(1)).items():
                corner = u[:, :, rows.start + j : rows.stop + j, i : i + self.grid.x_cells]
                f[:, rows] += np.einsum("yxn,cnyx->cyx", term[:, :, 0], corner)
        f /= self.scale * np.sqrt(self.sources[-1] - self.sources[0])
        return Field(_middles(self.grid.x), _middles(self.grid.y), f)


def _middles(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
