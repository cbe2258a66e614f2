"""Solves on a grid."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from statfem.arrays import Array, Sparse
from statfem.errors import SolveError
from statfem.reproduction.validation.reference.grid import Grid
from statfem.reproduction.validation.reference.laws import Hooke, NeoHooke, von_mises

_ITERATIONS, _TOLERANCE, _STEP_COUNTS = 40, 1e-7, (1, 4, 16)


class Factor:
    """A stiffness matrix with some components held. Numbered along the grid's first axis, it is a narrow band."""

    def __init__(self, grid: Grid, matrix: Sparse, held: Array) -> None:
        order = np.arange(held.size).reshape(held.shape)[np.lexsort(grid.unit_nodes.round(9)[::-1])].ravel()
        self.matrix, self.free = matrix, order[~held.ravel()[order]]
        lower = sparse.tril(matrix[self.free][:, self.free], format="coo")
        band = np.zeros(((lower.row - lower.col).max() + 1, len(self.free)), order="F")
        band[lower.row - lower.col, lower.col] = lower.data
        self.band = cholesky_banded(band, lower=True, overwrite_ab=True, check_finite=False)

    def solve(self, load: Array, moved: Array | None = None) -> Array:
        """`moved` holds the displacements of the held components."""
        result = np.zeros(load.size) if moved is None else moved.flatten()
        residual = (load.ravel() - self.matrix @ result)[self.free]
        result[self.free] += cho_solve_banded((self.band, True), residual, check_finite=False)
        return result.reshape(load.shape)


@dataclass(frozen=True, eq=False)
class Solution:
    """`intact` is the share of the law's stiffness that each cell has."""

    grid: Grid
    law: Hooke | NeoHooke
    displacement: Array
    intact: Array | float = 1.0

    def stress(self) -> Array:
        """The first Piola-Kirchhoff stress: (3, 3, cell, point)."""
        return self.law.stress(self.grid.gradient(self.displacement)) * np.reshape(self.intact, (-1, 1))

    def von_mises(self) -> Array:
        """At the corner nodes."""
        cauchy = self.law.cauchy(self.grid.gradient(self.displacement, at_corners=True))
        return self.grid.corner_means(von_mises(cauchy) * np.reshape(self.intact, (-1, 1)))


def at_finite_strain(start: Solution, held: Array, load: Array, springs: Sparse | None = None) -> Solution:
    """From the displacement of `start`, whose imbalance is removed in as few steps as will converge."""
    springs = sparse.csr_array((load.size, load.size)) if springs is None else springs
    imbalance = load - _resistance(start, springs)
    for count in _STEP_COUNTS:
        with suppress(np.linalg.LinAlgError):
            state = start
            for remaining in np.arange(count)[::-1] / count:
                state = _newton(state, held, load - remaining * imbalance, springs)
            return state
    raise SolveError("A truth at finite strain did not converge. Lower the case's load.")


def _resistance(state: Solution, springs: Sparse) -> Array:
    return state.grid.forces(state.stress()) + (springs @ state.displacement.ravel()).reshape(state.displacement.shape)


def _newton(state: Solution, held: Array, load: Array, springs: Sparse) -> Solution:
    """It keeps a tangent while the residual falls fast."""
    grid, law, factor, last = state.grid, state.law, None, np.inf
    assert isinstance(law, NeoHooke)
    for _ in range(_ITERATIONS):
        residual = load - _resistance(state, springs)
        size = float(np.linalg.norm(residual[~held]) / np.linalg.norm(load[~held]))
        if size < _TOLERANCE:
            return state
        if factor is None or size > last / 5:
            tangent = law.tangent(grid.gradient(state.displacement)) * np.reshape(state.intact, (-1, 1))
            factor = Factor(grid, grid.stiffness(tangent) + springs, held)
        state, last = replace(state, displacement=state.displacement + factor.solve(residual)), size
    raise np.linalg.LinAlgError("Newton's method did not converge")
