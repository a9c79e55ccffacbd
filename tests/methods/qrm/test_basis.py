import numpy as np
import pytest

from linetomo.methods.qrm.basis import Basis


def fine_rule(first, last):
    """Another quadrature than the basis's own: 8 Gauss points on each of 2,000 panels."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = (last - first) / 4000
    centres = np.linspace(first + half, last - half, 2000)
    return (centres[:, None] + half * nodes).ravel(), np.tile(half * weights, 2000)


@pytest.mark.parametrize("rate", [0, 1])
@pytest.mark.parametrize("half_length", [0.2, 3.5, 20, 130])
@pytest.mark.parametrize("modes", [1, 15, 40])
def test_the_basis_is_orthonormal(modes, half_length, rate):
    nodes, weights = fine_rule(-half_length, half_length)
    values = Basis(-half_length, half_length, modes, rate).evaluate(nodes)[0]
    assert np.allclose((values * weights) @ values.T, np.eye(modes), atol=1e-8)


@pytest.mark.parametrize(("modes", "half_length"), [(15, 3.5), (40, 20), (40, 1)])
def test_m_is_triangular_with_a_unit_diagonal(modes, half_length):
    matrix = Basis(-half_length, half_length, modes, 1).derivative_matrix()
    assert np.allclose(np.tril(matrix), np.eye(modes), atol=1e-8)


def test_the_basis_is_gram_schmidt_on_the_papers_functions():
    nodes, weights = fine_rule(-2, 5)
    q, r = np.linalg.qr((np.sqrt(weights) * np.exp(nodes))[:, None] * np.vander(nodes, 5, True))
    values = Basis(-2, 5, 5, 1).evaluate(nodes)[0]
    assert np.allclose(values * np.sqrt(weights), (q * np.sign(np.diag(r))).T)


def test_slopes_are_derivatives():
    basis, alpha = Basis(-3.5, 3.5, 15, 1), np.linspace(-3.4, 3.4, 9)
    difference = (basis.evaluate(alpha + 1e-6)[0] - basis.evaluate(alpha - 1e-6)[0]) / 2e-6
    assert np.allclose(basis.evaluate(alpha)[1], difference, atol=1e-6)


@pytest.mark.parametrize("count", [5, 21, 101])
def test_data_joined_linearly_are_integrated_exactly(count):
    sources = 3.5 * np.sinh(np.linspace(-2, 2, count)) / np.sinh(2)
    basis, u = Basis(-3.5, 3.5, 20, 1), np.random.default_rng(0).uniform(-1, 1, count)
    nodes, weights = fine_rule(-3.5, 3.5)
    exact = basis.evaluate(nodes)[0] @ (weights * np.interp(nodes, sources, u))
    assert np.allclose(basis.integrator(sources) @ u, exact, atol=1e-5)
