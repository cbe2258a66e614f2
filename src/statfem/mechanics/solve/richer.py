"""Solve a few samples on a richer mesh, just well enough to know how they differ from the coarse solutions."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array, chunks
from statfem.errors import SolveError
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.elements.assembly import Stresses
from statfem.mechanics.refined.structure import refined_structure, refined_values, refinement_of
from statfem.mechanics.solve.correction import linear_solution, linearised_step, newton_solution
from statfem.mechanics.solve.equilibrium import Equilibrium
from statfem.mechanics.solve.fields import Fields, fields_of, states_of
from statfem.mechanics.solve.inverse.inverse import Inverse, Operator
from statfem.mechanics.solve.inverse.linear import LinearSolver
from statfem.mechanics.solve.sizes import Effort, affords_richer, factorises_richer
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.solve.two_grid import Grids, conjugate_gradients, two_grid
from statfem.mechanics.values import Values
from statfem.mesh.refine import Refinement

_PATIENCE = 100  # steps on two grids, before a factorisation takes over
_MOST_STEPS = 1000


@dataclass(frozen=True, eq=False)
class RicherSolutions:
    """`fields` are (sample, ...) on the richer mesh. All are `linearised` about the coarse solutions if the richer mesh
    has no stable equilibrium near one of them. Unless they have `converged`, they understate the difference."""

    refinement: Refinement
    fields: Fields
    linearised: bool = False
    converged: bool = True


def solve_richer(
    solver: StructureSolver, samples: Sequence[Values], direct: bool | None = None
) -> RicherSolutions | None:
    """Each of `samples` holds one sample's values, the most typical first. None if the richer mesh is too large.

    `direct` chooses between a factorisation and two grids. By default the size does.
    """
    if not affords_richer(solver.mesh, solver.structure.suits_multigrid):
        return None
    refinement = refinement_of(solver.structure)
    reference = refined_values(samples[0], refinement)
    richer = StructureSolver(refined_structure(solver.structure, refinement).unlocked(reference, 1), reference)
    grids = Grids(refinement.prolongation, solver.structure.constraints, richer.structure.constraints)
    direct = direct if richer.structure.suits_multigrid else True
    coarse_inverse = solver.reference_inverse or _factorised(solver.equations(samples[0], 1), None)
    problems = []
    for part in chunks(len(samples), LANES):
        values, count = _in_lanes(samples[part])
        equations = richer.equations(refined_values(values, refinement), count)
        start = grids.up(_coarse_solution(solver, values, count, coarse_inverse))
        problems.append((equations, equations.constraints.impose(start, equations.offset)))
    typical = richer.equations(reference, 1)
    state = np.ascontiguousarray(problems[0][1].reshape(richer.structure.dofs.size, -1)[:, 0])
    solve = _TangentSolver(typical, state, grids, coarse_inverse, direct)

    solutions, linearised = [_solution(*each, solve) for each in problems], False
    if solver.finite_strain and None in solutions:
        solutions, linearised = [linearised_step(*each, solve) for each in problems], True
    groups = [_fields(own, *each) for (own, _), each in zip(problems, solutions, strict=True) if each is not None]
    if len(groups) < len(problems):
        raise SolveError("the tangent of the richer mesh is singular")
    groups[-1] = {name: field[: (len(samples) - 1) % LANES + 1] for name, field in groups[-1].items()}
    fields = {name: np.concatenate([each[name] for each in groups]) for name in groups[0]}
    return RicherSolutions(refinement, fields, linearised, solve.converged)


@dataclass(eq=False)
class _TangentSolver:
    """Conjugate gradients, preconditioned by the tangent of the `typical` equations at `state`, or else at rest."""

    typical: Equilibrium
    state: Array
    grids: Grids
    coarse_inverse: Inverse
    direct: bool | None
    converged: bool = True

    def __call__(self, operator: Operator, b: Array, tolerance: float) -> Array | None:
        size = self.grids.fine.dofs.dimension, len(b)
        may_switch = self.direct is None and factorises_richer(*size, stalled=True)
        if self.direct or (self.direct is None and factorises_richer(*size)):
            solved = conjugate_gradients(operator, self._factorisation, b, tolerance, _MOST_STEPS)
        else:
            solved = conjugate_gradients(
                operator, self._two_grid, b, tolerance, _PATIENCE if may_switch else _MOST_STEPS
            )
            if may_switch and solved.definite and not solved.converged:
                self.direct = True
                return self(operator, b, tolerance)
        self.converged &= solved.converged or not solved.definite
        return solved.x if solved.definite else None

    @cached_property
    def _factorisation(self) -> Operator:
        return _factorised(self.typical, self.state, iterates=False).precondition

    @cached_property
    def _two_grid(self) -> Operator:
        assembly, laws, dofs = self.typical.assembly, self.typical.laws, self.grids.fine.dofs
        diagonal = assembly.solids.tangent_diagonal(self.state, laws.solids)[: dofs.node_count]
        if assembly.finite_strain:
            unsound = np.linalg.eigvalsh(np.where(np.isfinite(diagonal), diagonal, 0))[:, 0] <= 0
            if unsound.any():
                at_rest = assembly.solids.tangent_diagonal(0 * self.state, laws.heated(0).solids)
                diagonal[unsound] = at_rest[: dofs.node_count][unsound]
        if len(laws.springs):
            diagonal += dofs.by_node(assembly.spring_tangent(laws).diagonal())[:, :, None] * np.eye(dofs.dimension)
        return two_grid(diagonal, self.grids, self.coarse_inverse.precondition)


def _factorised(equations: Equilibrium, state: Array | None, iterates: bool = True) -> Inverse:
    """The inverse of the tangent at `state` if that is positive definite, and else at rest."""
    assembly = equations.assembly
    structure = assembly.structure
    linear = LinearSolver(structure, Effort.of(structure.mesh, iterates and structure.suits_multigrid, LANES).method)
    if state is not None and assembly.finite_strain:
        with suppress(SolveError):
            if (inverse := linear.invert(equations.tangent(state))).is_definite():
                return inverse
    return linear.invert(assembly.tangent(equations.rest, equations.laws.heated(0)))


def _in_lanes(samples: Sequence[Values]) -> tuple[Values, int]:
    """One sample stays as it is. Of several, the first fills the spare lanes."""
    if len(samples) == 1:
        return samples[0], 1
    lanes = [*samples, *[samples[0]] * (LANES - len(samples))]
    return {name: np.concatenate([each[name] for each in lanes]) for name in samples[0]}, LANES


def _coarse_solution(solver: StructureSolver, values: Values, count: int, inverse: Inverse) -> Array:
    """(dof,) or (dof, lane). It is only a start, so a linear one need not be exact."""
    if not solver.finite_strain:
        equations = solver.equations(values, count)
        rough = linear_solution(
            equations,
            equations.constraints.impose(equations.rest, equations.offset),
            lambda operator, b, tolerance: (
                conjugate_gradients(operator, inverse.precondition, b, tolerance / 10, 500).x
            ),
        )
        assert rough is not None
        return rough
    states = states_of(solver.structure, solver.solve(values, count))
    return states[0] if count == 1 else np.ascontiguousarray(states.T)


def _solution(equations: Equilibrium, start: Array, solve: _TangentSolver) -> tuple[Array, Stresses] | None:
    u = (newton_solution if equations.assembly.finite_strain else linear_solution)(equations, start, solve)
    return None if u is None else (u, equations.assembly.stresses(u, equations.laws))


def _fields(equations: Equilibrium, u: Array, stresses: Stresses) -> Fields:
    fields = fields_of(equations, u, stresses, equations.load(u))
    return {name: field[None] if u.ndim == 1 else np.moveaxis(field, -1, 0) for name, field in fields.items()}
