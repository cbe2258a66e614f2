"""Solve all perturbations of a structure with one tangent."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from statfem.arrays import Array, chunks
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.connections.constraints import Constraints
from statfem.mechanics.perturbations.interior import importance_of, interior_errors
from statfem.mechanics.perturbations.loads import Loading, load_errors, stray_loads
from statfem.mechanics.perturbations.nominal import Nominal
from statfem.mechanics.perturbations.resolution import mesh_errors
from statfem.mechanics.perturbations.supports import support_errors
from statfem.mechanics.solve.equilibrium import dot, norm
from statfem.mechanics.solve.linear import Inverse, LinearSolver
from statfem.mechanics.solve.sizes import error_terms
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.values import Values
from statfem.model_error.modes import ErrorModes, MeshError

_TOLERANCE = 1e-5  # of an iterative solve's residual. The modes are errors, so theirs is of second order
_MOST_STEPS = 500


def error_modes(
    solvers: Sequence[StructureSolver], states: Sequence[Values], spreads: Mapping[str, float]
) -> list[ErrorModes]:
    """About the solution in each state of load, which is one sample. `spreads` are the uncertain parameters' standard
    deviations. An error of the stiffness has the same shape in all states."""
    nominals = [Nominal.of(solver, values, spreads) for solver, values in zip(solvers, states, strict=True)]
    importance = importance_of(nominals)
    if solvers[0].finite_strain:
        responses = map(_Response, nominals)
        of_mesh = [mesh_errors(solver, [each])[0] for solver, each in zip(solvers, nominals, strict=True)]
        return [_about(*each, importance) for each in zip(nominals, responses, of_mesh, strict=True)]
    of_mesh, respond = mesh_errors(solvers[0], nominals), _Response(nominals[0])
    return [_about(nominal, respond, each, importance) for nominal, each in zip(nominals, of_mesh, strict=True)]


def _about(nominal: Nominal, respond: "_Response", mesh_error: MeshError | None, importance: Array) -> ErrorModes:
    structure = nominal.structure
    mesh, dofs, loading = structure.mesh, structure.dofs, Loading(nominal)
    terms = error_terms(mesh.dimension, dofs.size)
    boundary = [*support_errors(nominal), *load_errors(nominal, loading)]
    boundary += stray_loads(nominal, loading, min(terms // 2, mesh.cell_count))
    interior, starts = (
        interior_errors(nominal, terms, importance),
        np.cumsum([0, *(each.source.count for each in boundary)]),
    )
    mixing = interior.eigenstresses.mixing
    mixing = sparse.vstack([sparse.csr_array((starts[-1], mixing.shape[1])), mixing], format="csr")
    eigenstresses, count = replace(interior.eigenstresses, mixing=mixing), mixing.shape[0]

    loaded = np.flatnonzero(np.repeat([each.forces is not None for each in boundary], np.diff(starts)))
    forces = np.vstack([each.forces for each in boundary if each.forces is not None])
    moved = np.zeros((starts[-1], len(structure.ground.owner)))
    for each, start in zip(boundary, starts, strict=False):
        moved[start : start + each.source.count] = 0 if each.moved is None else each.moved
    state = np.zeros((count, dofs.size))
    reactions = np.zeros((count, len(structure.ground.names), len(dofs.motions)))
    for part in chunks(count, LANES):
        rows, size = np.eye(LANES, count, part.start), part.stop - part.start
        applied = forces.T @ rows[:, loaded].T if part.start < starts[-1] else np.zeros((dofs.size, LANES))
        u, reaction = respond(
            applied, moved.T @ rows[:, : len(moved)].T, eigenstresses.at(rows, nominal.linearisation.points.cell)
        )
        state[part], reactions[part] = u.T[:size], np.moveaxis(reaction, -1, 0)[:size]

    motions = np.vstack([each.motions for each in boundary])
    dependence = [np.tile(each.by_state / (each.by_state.sum() or 1), (each.source.count, 1)) for each in boundary]
    resultants = {"reaction": reactions, "point_motion": state[:, dofs.table[dofs.node_count :]]}
    return ErrorModes(
        [*(each.source for each in boundary), *interior.sources],
        state[:, : dofs.mesh_size].reshape(count, -1, mesh.dimension),
        {name: each for name, each in resultants.items() if name in nominal.solutions},
        eigenstresses,
        loaded,
        forces[:, : dofs.nodal_size].reshape(-1, *mesh.points.shape),
        np.pad(motions, ((0, count - len(motions)), (0, 0))),
        np.vstack([*dependence, interior.dependence]),
        nominal.driving,
        nominal.linearisation,
        interior.spots,
        nominal.solutions["log_E"][0],
        mesh_error,
    )


class _Response:
    """From lanes of forces, motions of the ground and eigenstresses to the states and the reactions."""

    def __init__(self, nominal: Nominal) -> None:
        self._structure, self._linearisation = nominal.structure, nominal.linearisation
        self._stiffness = nominal.equations.laws.springs[:, None]
        inverse = LinearSolver(nominal.structure, many=True).invert(nominal.equations.tangent(nominal.vectors[0]))
        self._inverse = replace(inverse, tangent=inverse.tangent.tocsr())

    def __call__(self, force: Array, moved: Array, eigenstress: Array) -> tuple[Array, Array]:
        structure, points, tangent = self._structure, self._linearisation.points, self._inverse.tangent
        constraints, springs = structure.constraints, structure.ground.springs
        values, feet = np.split(moved, [constraints.lift.shape[1]])
        force = force + springs.T @ (self._stiffness * feet)
        force[: structure.dofs.mesh_size] += points.divergence(
            self._linearisation.pushed(eigenstress), structure.section
        ).reshape(-1, LANES)
        u = constraints.impose(np.zeros(force.shape), constraints.lift @ values)
        u += _conjugate_gradients(self._inverse, constraints, force - tangent @ u if values.any() else force)
        return u, structure.ground.reactions(tangent @ u - force, self._stiffness * (springs @ u - feet))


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
