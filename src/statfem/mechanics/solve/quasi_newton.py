"""The fast iteration: limited-memory BFGS on top of one frozen tangent, for all lanes at once."""

from collections import deque

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.compiled.vector_kernels import add_multiple
from statfem.mechanics.solve.equilibrium import Equilibrium, dot, is_solved, norm
from statfem.mechanics.solve.linear import Inverse

_MEMORY = 6


def iterate(
    equations: Equilibrium, inverse: Inverse, u: Array, compliance: Array | float, patience: int
) -> tuple[Array, Array]:
    """Improve u, and say which lanes are solved.

    `compliance` is roughly how much softer each lane is than the frozen tangent. A lane is given up once
    `patience` steps fail to halve its residual. Lanes never affect each other, and a finished one stays put.
    """
    u = u.copy()
    history: deque[tuple[Array, Array, Array]] = deque(maxlen=_MEMORY)
    with np.errstate(all="ignore"):
        residual, size = equations.residual(u)
        best, stalled = np.full(u.shape[1:], np.inf), np.zeros(u.shape[1:], dtype=int)
        while True:
            error = norm(residual)
            solved = is_solved(error, size, u, inverse.diagonal)
            improved = error < best / 2
            best, stalled = np.where(improved, error, best), np.where(improved, 0, stalled + 1)
            active = ~solved & (stalled < patience) & np.isfinite(error)
            if not active.any():
                return u, solved

            direction, weights = residual.copy(), []
            for step, change, reciprocal in reversed(history):
                weights.append(reciprocal * dot(step, direction))
                add_multiple(direction, -weights[-1], change)
            direction = inverse.precondition(direction)
            direction *= compliance
            for (step, change, reciprocal), weight in zip(history, reversed(weights), strict=True):
                add_multiple(direction, weight - reciprocal * dot(change, direction), step)
            if not active.all():
                direction[:, ~active] = 0
            u -= direction

            # Step and change are both stored negated, which leaves the update as it is.
            change = residual
            residual, size = equations.residual(u)
            change -= residual
            curvature = dot(direction, change)
            history.append((direction, change, np.where(curvature > 0, 1 / curvature, 0)))
