"""Newton's method with a line search and load stepping, for one sample."""

import numpy as np

from statfem.arrays import Array
from statfem.errors import SolveError
from statfem.mechanics.solve.equilibrium import Equilibrium, norm
from statfem.mechanics.solve.inverse.inverse import Inverse
from statfem.mechanics.solve.inverse.linear import LinearSolver
from statfem.mechanics.solve.quasi_newton import Start, iterate

_ITERATIONS = 30
_SMALLEST_STEP = 1 / 256
_UNSTABLE = (
    "the structure is unstable there, so it buckles or collapses. Check the loads, supports and stiffness, and narrow "
    "the parameters if only their tails get this far."
)
_ROUND_OFF = (
    ". A linear model fails only through round-off: model very thin parts as shells or beams, and avoid extreme "
    "contrasts of stiffness."
)


def solve(equations: Equilibrium, linear: LinearSolver, known: Inverse | None = None) -> tuple[Array, Inverse]:
    """The displacement, which is stable, and its tangent's inverse. The load is applied in steps only if it must be.

    That of a linear structure may be `known`.
    """
    u = np.zeros(equations.constraints.dofs.size)
    reached, step = 0.0, 1.0
    while True:
        target = min(reached + step, 1.0)
        try:
            with np.errstate(all="ignore"):
                u, inverse = _converge(equations.scaled(target), linear, u, known)
        except SolveError as error:
            step = (target - reached) / 2
            if step < _SMALLEST_STEP or not equations.assembly.finite_strain:
                raise SolveError(f"no equilibrium was found beyond {reached:.0%} of the load: {error}") from None
            continue
        if target == 1:
            return u, inverse
        reached, step = target, 1.5 * step


def move_supports(equations: Equilibrium, inverse: Inverse, u: Array) -> Array:
    """Set the prescribed values, and let the rest of the structure follow them to first order."""
    constraints = equations.constraints
    motion = constraints.impose(u.copy(), equations.offset) - u
    if not motion.any():
        return u
    force = constraints.reduce(inverse.tangent @ motion)
    return constraints.impose(u - (inverse.solve if u.ndim == 1 else inverse.precondition)(force), equations.offset)


def _converge(equations: Equilibrium, linear: LinearSolver, u: Array, known: Inverse | None) -> tuple[Array, Inverse]:
    assembly = equations.assembly
    inverse = known or linear.invert(assembly.tangent(u, equations.laws))
    u = move_supports(equations, inverse, u)
    for _ in range(_ITERATIONS):
        residual, size = equations.residual(u)
        if not np.isfinite(residual).all():
            raise SolveError("a cell turns inside out")
        direction = -inverse.solve(residual)
        u = u + _step_length(equations, u, direction, residual) * direction
        error = norm(equations.residual(u)[0])
        # Near the solution the tangent barely changes, and reusing it is far cheaper than a new one.
        if error <= 0.1 * size or not assembly.finite_strain:
            ((polished, solved),) = iterate([Start(equations, u)], inverse, 4 if assembly.finite_strain else 30)
            if solved and assembly.finite_strain and assembly.checked_force(polished, equations.laws)[1]:
                raise SolveError("a cell turns inside out")
            if solved and assembly.finite_strain:
                inverse = linear.invert(equations.tangent(polished))
                if not inverse.is_definite():
                    raise SolveError(_UNSTABLE)
            if solved:
                return polished, inverse
            if norm(equations.residual(polished)[0]) < error:
                u = polished
        if assembly.finite_strain:
            inverse = linear.invert(assembly.tangent(u, equations.laws))
    remedy = "" if assembly.finite_strain else _ROUND_OFF
    raise SolveError(f"the relative residual is still {error / size:.1e} after {_ITERATIONS} iterations{remedy}")


def _step_length(equations: Equilibrium, u: Array, direction: Array, residual: Array) -> float:
    """Shorten the step until it no longer overshoots the minimum of the energy along it by much."""
    start = float(direction @ residual)
    if start > 0:
        raise SolveError(_UNSTABLE)
    length = 1.0
    for _ in range(20):
        slope = float(direction @ equations.residual(u + length * direction)[0])
        if slope <= -0.3 * start:
            return length
        length *= float(np.clip(start / (start - slope), 0.3, 0.8)) if np.isfinite(slope) else 0.3
    return length
