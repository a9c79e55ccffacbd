import numpy as np
import pytest

from linetomo import Domain
from linetomo.core.geometry import Grid
from linetomo.methods.qrm.cholesky import Cholesky
from linetomo.methods.qrm.convergence import consistent_solution, errors_in_u
from linetomo.methods.qrm.paper import PaperModel


def test_the_solver_finds_a_solution_that_has_no_residual():
    grid = Grid(Domain(-1, 1, 30, 32), 6, 20)
    model = PaperModel(grid, np.linspace(-3.5, 3.5, 11), 3)
    exact = consistent_solution(model, np.random.default_rng(1))
    found = Cholesky(model.stencil(0, 0)).solve(exact[grid.edge()][None])[0]
    assert np.allclose(found, exact.transpose(2, 0, 1), atol=1e-7)


def test_far_from_the_sources_the_error_falls_as_the_theorem_says():
    errors = errors_in_u(30, 3, 6, [1e-3, 1e-5])
    assert errors[0] / errors[1] == pytest.approx(100, rel=0.2)
