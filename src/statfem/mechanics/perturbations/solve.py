"""Solve all perturbations of a structure with one tangent."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, chunks
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.perturbations.interior import importance_of, interior_errors
from statfem.mechanics.perturbations.loads import Loading, load_errors, stray_loads
from statfem.mechanics.perturbations.nominal import Nominal
from statfem.mechanics.perturbations.resolution import mesh_errors
from statfem.mechanics.perturbations.supports import support_errors
from statfem.mechanics.solve.inverse.inverse import Inverse
from statfem.mechanics.solve.sizes import error_terms
from statfem.mechanics.solve.solver import StructureSolver
from statfem.mechanics.values import Values
from statfem.model_error.modes import ErrorModes, MeshError

_LARGE = 90_000  # DOFs of a solid, beyond which the modes are held in single precision


class _Loaded(NamedTuple):
    force: Array
    feet: Array  # the motion of the springs' feet
    start: Array  # with the supports moved
    residual: Array


def error_modes(
    solvers: Sequence[StructureSolver], states: Sequence[Values], spreads: Mapping[str, float], wanted: slice
) -> list[ErrorModes]:
    """About the solution in the `wanted` states of load. Each state is one sample, and its solver's reference.
    `spreads` are the uncertain parameters' standard deviations. An error of the stiffness has the same shape in all
    states."""
    nominals = [Nominal.of(solver, values, spreads) for solver, values in zip(solvers, states, strict=True)]
    importance, solvers, nominals = importance_of(nominals), solvers[wanted], nominals[wanted]
    if solvers[0].finite_strain:
        responses: Iterable[_Response] = map(_response, solvers, nominals)
        of_mesh = [mesh_errors(solver, [each])[0] for solver, each in zip(solvers, nominals, strict=True)]
    else:
        of_mesh, responses = mesh_errors(solvers[0], nominals), [_response(solvers[0], nominals[0])] * len(nominals)
    return [_about(*each, importance) for each in zip(nominals, responses, of_mesh, strict=True)]


def _response(solver: StructureSolver, nominal: Nominal) -> "_Response":
    assert solver.reference_inverse is not None
    return _Response(nominal, solver.reference_inverse)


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
    boundary = [replace(each, forces=None) for each in boundary]  # so that they are held once
    moved = np.zeros((starts[-1], len(structure.ground.owner)))
    for each, start in zip(boundary, starts, strict=False):
        moved[start : start + each.source.count] = 0 if each.moved is None else each.moved
    state = np.zeros((count, dofs.size), np.float32 if dofs.size > _LARGE and not mesh.has_members else float)
    reactions = np.zeros((count, len(structure.ground.names), len(dofs.motions)))

    def group(part: slice) -> tuple[Array, Array, Array]:
        rows = np.eye(LANES, count, part.start)
        applied = forces.T @ rows[:, loaded].T if part.start < starts[-1] else np.zeros((dofs.size, LANES))
        return applied, moved.T @ rows[:, : len(moved)].T, eigenstresses.at(rows, nominal.linearisation.points.cell)

    parts = list(chunks(count, LANES))
    for some in chunks(len(parts), respond.inverse.groups):
        for part, (u, reaction) in zip(parts[some], respond(map(group, parts[some])), strict=True):
            size = part.stop - part.start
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
    """From groups of lanes of forces, motions of the ground and eigenstresses to the states and the reactions."""

    def __init__(self, nominal: Nominal, inverse: Inverse) -> None:
        self._structure, self._linearisation, self.inverse = nominal.structure, nominal.linearisation, inverse
        self._stiffness, self._tangent = nominal.equations.laws.springs[:, None], inverse.tangent
        rows = sparse.eye_array(inverse.tangent.shape[0], format="csr")[self._structure.ground.reacting]
        self._reacting = rows @ inverse.tangent

    def __call__(self, groups: Iterable[tuple[Array, Array, Array]]) -> Iterator[tuple[Array, Array]]:
        ground, loaded = self._structure.ground, [self._loaded(*each) for each in groups]
        steps = self.inverse.solve_groups([each.residual for each in loaded])
        for (force, feet, start, _), step in zip(loaded, steps, strict=True):
            u, unbalanced = start + step, -force
            unbalanced[ground.reacting] += self._reacting @ u
            yield u, ground.reactions(unbalanced, self._stiffness * (ground.springs @ u - feet))

    def _loaded(self, force: Array, moved: Array, eigenstress: Array) -> _Loaded:
        structure, points, constraints = self._structure, self._linearisation.points, self._structure.constraints
        values, feet = np.split(moved, [constraints.lift.shape[1]])
        force = force + structure.ground.springs.T @ (self._stiffness * feet)
        if eigenstress.any():
            pushed = self._linearisation.pushed(eigenstress)
            force[: structure.dofs.mesh_size] += points.divergence(pushed, structure.section).reshape(-1, LANES)
        start = constraints.impose(np.zeros(force.shape), constraints.lift @ values)
        residual = force - self._tangent @ start if values.any() else force
        return _Loaded(force, feet, start, constraints.reduce(np.array(residual, order="C")))
