"""Solve all perturbations of a structure with one tangent."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from statfem.arrays import Array, chunks
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.constraints import Constraints
from statfem.mechanics.perturbations.boundary import load_errors, stray_loads, support_errors
from statfem.mechanics.perturbations.interior import interior_errors
from statfem.mechanics.perturbations.nominal import Nominal
from statfem.mechanics.perturbations.resolution import mesh_error
from statfem.mechanics.solve.equilibrium import dot, norm
from statfem.mechanics.solve.linear import Inverse, LinearSolver
from statfem.mechanics.solve.sizes import error_terms, prefers_multigrid
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.values import Values
from statfem.model_error.modes import ErrorModes

_TOLERANCE = 1e-5  # of an iterative solve's residual. The modes are errors, so theirs is of second order
_MOST_STEPS = 500


def error_modes(solver: StructureSolver, values: Values, spreads: Mapping[str, float]) -> ErrorModes:
    """About the solution for one sample's `values`. `spreads` are the uncertain parameters' standard deviations."""
    structure, nominal = solver.structure, Nominal.of(solver, values, spreads)
    mesh, constraints, linearisation = structure.mesh, structure.constraints, nominal.linearisation
    terms = error_terms(mesh.dimension, structure.dofs.size)
    supports = list(support_errors(nominal))
    boundary = [*supports, *load_errors(nominal), *stray_loads(nominal, min(terms // 2, mesh.cell_count))]
    interior = interior_errors(nominal, terms)
    nodal, moved = np.concatenate([each.nodal for each in boundary]), sum(each.source.count for each in supports)
    mixing = interior.eigenstresses.mixing
    mixing = sparse.vstack([sparse.csr_array((len(nodal), mixing.shape[1])), mixing], format="csr")
    eigenstresses, count = replace(interior.eigenstresses, mixing=mixing), mixing.shape[0]

    multigrid = prefers_multigrid(mesh.dimension, structure.dofs.size, many=True)
    inverse = LinearSolver(mesh, constraints, multigrid).invert(nominal.equations.tangent(nominal.displacement.ravel()))
    tangent, displacement = inverse.tangent.tocsr(), np.zeros((count, *mesh.points.shape))
    displacement[:moved] = nodal[:moved]
    for part in chunks(count, LANES):
        rows, size = np.eye(LANES, count, part.start), mesh.dimension
        pushed = linearisation.pushed(eigenstresses.at(rows, linearisation.points.cell))[:, :size, :size]
        force = linearisation.points.divergence(pushed, structure.section).reshape(-1, LANES)
        if part.start < len(nodal):
            force += (rows[:, moved : len(nodal)] @ nodal[moved:].reshape(len(nodal) - moved, -1)).T
            force -= tangent @ (rows[:, :moved] @ nodal[:moved].reshape(moved, -1)).T
        solved = _conjugate_gradients(replace(inverse, tangent=tangent), constraints, force)
        displacement[part] += solved.T[: part.stop - part.start].reshape(-1, *mesh.points.shape)

    motions = np.vstack([each.motions for each in boundary])
    dependence = [np.tile(each.by_state / (each.by_state.sum() or 1), (len(each.nodal), 1)) for each in boundary]
    return ErrorModes(
        [*(each.source for each in boundary), *interior.sources],
        displacement,
        eigenstresses,
        np.arange(moved, len(nodal)),
        nodal[moved:],
        np.pad(motions, ((0, count - len(motions)), (0, 0))),
        np.vstack([*dependence, interior.dependence]),
        nominal.driving,
        linearisation,
        interior.spots,
        nominal.solutions["log_E"][0],
        mesh_error(solver, nominal),
    )


def _conjugate_gradients(inverse: Inverse, constraints: Constraints, force: Array) -> Array:
    """For all lanes at once. A factorisation ends it in one step. A mode that is not quite solved after the most
    steps still serves: its stress is that of its displacement, under a slightly different load."""
    residual = constraints.reduce(np.array(force, order="C"))
    solution, direction = np.zeros(residual.shape), np.zeros(residual.shape)
    target, product = _TOLERANCE * norm(residual), np.ones((1, LANES))
    for _ in range(_MOST_STEPS):
        if not (active := norm(residual) > target).any():
            break
        preconditioned = inverse.precondition(residual)
        earlier, product = product, np.where(active, dot(residual, preconditioned), 1)
        direction = np.where(active, preconditioned + product / earlier * direction, 0)
        image = constraints.reduce(inverse.tangent @ direction)
        step = product / np.where(active, dot(direction, image), 1)
        solution += step * direction
        residual -= step * image
    return solution
