"""Orthonormal bases on the source line: polynomials times e^(rate·α).

Rate 1 is the paper's basis and rate 0 is Legendre's. Both come from a three-term recurrence,
since Gram–Schmidt on monomials loses its digits as N grows.
"""

import math
from functools import lru_cache

import numpy as np

from linetomo.core.geometry import Array


@lru_cache(maxsize=16)
def _gauss(count: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(count)


class Basis:
    """Ψ_1 … Ψ_N, orthonormal in L²(first, last)."""

    def __init__(self, first: float, last: float, modes: int, rate: float) -> None:
        self.first, self.last, self.modes, self.rate = first, last, modes, rate
        # Beyond this many lengths 1/rate from the last source, every Ψ_n is below rounding.
        self._start = max(first, last - (3 * modes + 60) / rate) if rate else first
        nodes, weights = self.quadrature()
        vectors = np.zeros((modes, len(nodes)))
        self._centres, self._norms = np.zeros(modes), np.zeros(modes)
        vector = np.sqrt(weights) * np.exp(rate * (nodes - last))
        for n in range(modes):
            self._norms[n] = np.linalg.norm(vector)
            vectors[n] = vector / self._norms[n]
            vector = nodes * vectors[n]
            self._centres[n] = vector @ vectors[n]
            for _ in range(2):
                vector = vector - vectors.T @ (vectors @ vector)

    def quadrature(self, clearance: float = math.inf) -> tuple[Array, Array]:
        """Gauss nodes and weights for Ψ_m Ψ_n times a function with poles `clearance` away."""
        half = (self.last - self._start) / 2
        count = self.modes + 16 + 1.5 * self.rate * half + min(8 * half / clearance, 800)
        nodes, weights = _gauss(math.ceil(count - 1e-6))
        return self._start + half * (nodes + 1), half * weights

    def evaluate(self, alpha: Array) -> tuple[Array, Array]:
        """Ψ_n and Ψ_n′ at some points, both indexed [n, point]."""
        values = np.zeros((self.modes + 1, len(alpha)))  # the spare row stands for Ψ_0 = 0
        slopes = np.zeros_like(values)
        values[0] = np.exp(self.rate * (alpha - self.last)) / self._norms[0]
        slopes[0] = self.rate * values[0]
        for n in range(self.modes - 1):
            shifted, back, norm = alpha - self._centres[n], self._norms[n], self._norms[n + 1]
            values[n + 1] = (shifted * values[n] - back * values[n - 1]) / norm
            slopes[n + 1] = (shifted * slopes[n] + values[n] - back * slopes[n - 1]) / norm
        return values[:-1], slopes[:-1]

    def derivative_matrix(self) -> Array:
        """The paper's M_N, whose entry (m, n) is ∫ Ψ_m Ψ_n′."""
        nodes, weights = self.quadrature()
        values, slopes = self.evaluate(nodes)
        return (values * weights) @ slopes.T

    def integrator(self, sources: Array) -> Array:
        """The matrix [n, source] of ∫ u Ψ_n, for a u that is linear between the sources."""
        nodes, weights = _gauss(max(8, self.modes // 2 + 2))
        share, gaps = (nodes + 1) / 2, np.diff(sources)[:, None]
        values = self.evaluate((sources[:-1, None] + gaps * share).ravel())[0]
        values = values.reshape(self.modes, len(gaps), -1) * (gaps * weights / 2)
        matrix = np.zeros((self.modes, len(sources)))
        matrix[:, :-1] += values @ (1 - share)
        matrix[:, 1:] += values @ share
        return matrix
