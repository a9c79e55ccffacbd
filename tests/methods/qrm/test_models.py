"""Both truncated systems against the exact U, which comes from the phantom's line integrals."""

import numpy as np
import pytest
from helpers import LOPSIDED, distance

from linetomo import Domain, Field, simulate
from linetomo.core.geometry import Grid
from linetomo.methods.qrm.boundary import boundary_data, edge_nodes
from linetomo.methods.qrm.galerkin import GalerkinModel
from linetomo.methods.qrm.paper import PaperModel
from linetomo.simulation.phantoms import image_of, line_integrals
from linetomo.simulation.shapes import Gaussian

# R = 2, so that a slip in the change of unit shows.
GRID = Grid(Domain(3, 7, 4, 8), 32, 32)
SOURCES = np.linspace(0, 10, 101)
WIDE = [Gaussian((5.2, 6), 4.5, 1.0)]
ABSORBER = [Gaussian((4.8, 6.2), 6, 0.5)]


def exact(kind, modes, absorber):
    field = Field(GRID.x, GRID.y, image_of(absorber, GRID.x, GRID.y)) if absorber else None
    model = kind(GRID, SOURCES, modes, field)
    nodes, weights = np.polynomial.legendre.leggauss(modes + 6)
    alpha = 5 + 5 * nodes
    x, y = GRID.x[:, None], GRID.y[:, None, None]
    u = line_integrals(WIDE, alpha, (x - alpha) / y, (0, y), absorber)
    return model, u @ (model.basis.evaluate(2.5 * nodes)[0] * 2.5 * weights).T


@pytest.mark.parametrize("absorber", [(), ABSORBER], ids=["plain", "attenuated"])
def test_the_exact_u_nearly_solves_the_papers_system(absorber):
    model, u = exact(PaperModel, 20, absorber)
    inner = np.s_[1:-1]
    a, b, e = model.matrices(inner, inner)
    u_y, u_x = np.gradient(u, model.y_step, model.x_step, axis=(0, 1))
    terms = [
        np.einsum("yxmn,yxn->yxm", np.broadcast_to(matrix, a.shape), values[inner, inner])
        for matrix, values in ((a, u_x), (b, u_y), (e, u))
    ]
    assert np.linalg.norm(sum(terms)) < 0.02 * np.linalg.norm(terms[1])
    if absorber:
        assert np.linalg.norm(sum(terms[:2])) > 0.1 * np.linalg.norm(terms[1])
    f = model.recover(u.transpose(2, 0, 1)[None], window=0).values[0]
    assert distance(f[inner, inner], image_of(WIDE, GRID.x, GRID.y)[inner, inner]) < 0.02


@pytest.mark.parametrize("absorber", [(), ABSORBER], ids=["plain", "attenuated"])
def test_the_exact_u_nearly_solves_the_galerkin_system(absorber):
    model, u = exact(GalerkinModel, 16, absorber)
    w = sum(
        np.einsum("yxmn,yxn->yxm", term, u[j : j + 32, i : i + 32])
        for (j, i), term in model.corners(slice(0, 32)).items()
    )
    assert np.linalg.norm(w[..., 1:]) < 0.01 * np.linalg.norm(w[..., 0])
    f = model.recover(u.transpose(2, 0, 1)[None], window=0)
    assert distance(f.values[0], image_of(WIDE, f.x, f.y)) < 0.01


def test_boundary_data_equal_the_integrals_up_to_the_boundary():
    scan, grid = simulate(LOPSIDED, noise=0), Grid.covering(LOPSIDED.domain, 23)
    (x, y), alpha = edge_nodes(grid), scan.geometry.source_x
    u = line_integrals(LOPSIDED.shapes, alpha, (x[:, None] - alpha) / y[:, None], (0, y[:, None]))
    assert np.allclose(boundary_data(scan.geometry, scan.line_integral, grid), u, atol=1e-3)
