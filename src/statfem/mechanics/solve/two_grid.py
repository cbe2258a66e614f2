"""Conjugate gradients without a matrix, and their preconditioner from a coarser mesh. Arrays may have lanes."""

from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs
from statfem.mechanics.compiled.vector_kernels import add_multiple
from statfem.mechanics.connections.constraints import Constraints
from statfem.mechanics.solve.equilibrium import dot
from statfem.mechanics.solve.inverse.inverse import Operator

_SMOOTHING = 0.5


class Solved(NamedTuple):
    x: Array
    converged: bool
    definite: bool  # whether every direction had a positive curvature


class Grids:
    """Between the states of a coarse and a finer mesh. Only the translations of nodes and the points' motions pass."""

    def __init__(self, prolongation: Sparse, coarse: Constraints, fine: Constraints) -> None:
        self.coarse, self.fine, self._up, self._down = coarse, fine, prolongation, prolongation.T.tocsr()

    def up(self, state: Array) -> Array:
        return _transfer(self._up, state, self.coarse.dofs, self.fine.dofs)

    def down(self, force: Array) -> Array:
        return _transfer(self._down, force, self.fine.dofs, self.coarse.dofs)


def _transfer(matrix: Sparse, state: Array, source: Dofs, target: Dofs) -> Array:
    nodal = (matrix @ state[: source.nodal_size].reshape(matrix.shape[1], -1)).reshape(-1, *state.shape[1:])
    if target.size == target.nodal_size:
        return nodal
    between = np.zeros((target.mesh_size - target.nodal_size, *state.shape[1:]))
    return np.concatenate([nodal, between, state[source.mesh_size :]])


def two_grid(diagonal: Array, grids: Grids, inverse: Operator) -> Operator:
    """ω D⁻¹ + P K⁻¹ Pᵀ, with D the fine tangent's blocks (node, axis, axis), and K⁻¹ the coarse `inverse`."""
    fine = grids.fine
    free = fine.dofs.by_node(fine.independent)
    both = free[:, :, None] & free[:, None, :]
    smoother = _SMOOTHING * both * np.linalg.inv(np.where(both, diagonal, np.eye(free.shape[1])))

    def apply(residual: Array) -> Array:
        result = grids.up(inverse(grids.coarse.reduce(grids.down(residual))))
        result[: free.size] += (smoother @ residual[: free.size].reshape(*free.shape, -1)).reshape(
            -1, *residual.shape[1:]
        )
        return fine.impose(result, 0.0)

    return apply


@np.errstate(all="ignore")
def conjugate_gradients(operator: Operator, precondition: Operator, b: Array, tolerance: float, steps: int) -> Solved:
    """Solve A x = b to a relative `tolerance` in the energy norm.

    Each step adds α r·z to x·A x, so what the last quarter of the steps added estimates the squared error before them.
    """
    x, residual, direction = np.zeros(b.shape), b.copy(), precondition(b)
    first = product = dot(residual, direction)
    active, gains = product != 0, []
    for step in range(steps):
        if not active.any():
            break
        image = operator(direction)
        curvature = dot(direction, image)
        if not ((curvature > 0) & (product > 0))[active].all():
            return Solved(x, False, False)
        length = np.where(active, product / curvature, 0)
        add_multiple(x, length, direction)
        add_multiple(residual, -length, image)
        gains.append(length * product)
        preconditioned = precondition(residual)
        earlier, product = product, dot(residual, preconditioned)
        active &= np.abs(product) > 1e-6 * tolerance**2 * first
        active &= sum(gains[-max(3, step // 4) :]) > tolerance**2 * sum(gains)
        add_multiple(preconditioned, np.where(active, product / earlier, 0), direction)
        direction = preconditioned
    return Solved(x, not active.any(), True)
