"""Conjugate gradients without a matrix, and their preconditioner from a coarser mesh. Arrays may have lanes."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.mechanics.compiled.vector_kernels import add_multiple
from statfem.mechanics.constraints import Constraints
from statfem.mechanics.solve.equilibrium import dot

Operator: TypeAlias = Callable[[Array], Array]

_SMOOTHING = 0.5


class Solved(NamedTuple):
    x: Array
    converged: bool
    definite: bool  # whether every direction had a positive curvature


def two_grid(
    diagonal: Array, fine: Constraints, prolongation: Sparse, coarse: Constraints, inverse: Operator
) -> Operator:
    """ω D⁻¹ + P K⁻¹ Pᵀ, with D the fine tangent's blocks (node, axis, axis), and K⁻¹ the coarse `inverse`."""
    free = fine.dofs.by_node(fine.independent)
    both = free[:, :, None] & free[:, None, :]
    smoother = _SMOOTHING * both * np.linalg.inv(np.where(both, diagonal, np.eye(free.shape[1])))
    restriction = prolongation.T.tocsr()

    def apply(residual: Array) -> Array:
        result = transfer(prolongation, inverse(coarse.reduce(transfer(restriction, residual))))
        result += (smoother @ residual.reshape(*free.shape, -1)).reshape(residual.shape)
        return fine.reduce(result)

    return apply


def transfer(matrix: Sparse, state: Array) -> Array:
    """A matrix between nodes, applied to each component of a state (dof, ...)."""
    return (matrix @ state.reshape(matrix.shape[1], -1)).reshape(-1, *state.shape[1:])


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
