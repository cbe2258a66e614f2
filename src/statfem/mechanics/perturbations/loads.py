"""Errors of the loads."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import null_space
from scipy.spatial import KDTree

from statfem.arrays import Array, added
from statfem.fields.stress import StressLayout
from statfem.gaussian.blobs import blobs
from statfem.gaussian.field import with_settled_signs
from statfem.gaussian.karhunen_loeve import expand
from statfem.gaussian.kernels import matern32
from statfem.mechanics.loads.applied import patterns_of
from statfem.mechanics.perturbations.nominal import Nominal, states
from statfem.mechanics.perturbations.places import Perturbation, places, uneven, without_plane
from statfem.mechanics.values import Coefficients, names_in
from statfem.mesh.geometry import nodal_measures, nodal_normals, rigid_modes
from statfem.model_error.sources import DECLARED, OF_CASE, SPREAD, ErrorSource

_NARROW = 0.01  # of the diameter: a load that is narrower than this takes its moment through the nodes around it
_SHIFT, _ENTIRELY, _BLOBS = 0.1, 6.0, {2: 10, 3: 20}  # how far a load may shift, in diameters
_WRAPPED = 20.0
_STRAY_LENGTH, _STRAY_SIZE = 0.1, 2.0  # of the diameter; of the total load


class Loading:
    """The loads about the nominal solution.

    Attributes:
        values: (load, state).
        resultants: of each one's pattern: (load, axis).
        shares: of the joints in each: (load, joint).
        totals: the size of each, whatever its directions: (load, state). A moment counts as a couple across the
            structure.
    """

    def __init__(self, nominal: Nominal) -> None:
        structure, dofs = nominal.structure, nominal.structure.dofs
        self.patterns = patterns_of(structure.loads, nominal.positions[: dofs.node_count], dofs.size)
        values = Coefficients([each.value for each in structure.loads])
        self.values = states(np.hstack([values(sample, 1) for sample in nominal.samples]).T).T
        padded = sparse.hstack([self.patterns, sparse.csr_array((len(structure.loads), 1))], format="csc")
        parts = [sparse.csr_array(padded[:, column % (dofs.size + 1)]) for column in dofs.table.T]
        forces, moments = parts[: dofs.dimension], parts[dofs.dimension :]
        self.resultants = np.column_stack([each.sum(axis=1) for each in forces])
        directions = self.resultants / np.maximum(np.linalg.norm(self.resultants, axis=1, keepdims=True), 1e-300)
        squares = added(each * each for each in forces)
        along = added(sparse.diags_array(column) @ each for column, each in zip(directions.T, forces, strict=True))
        is_couple = squares.sum(axis=1) == 0
        is_parallel = ~is_couple & ((along * along).sum(axis=1) > (1 - 1e-6) * squares.sum(axis=1))
        couples = added([0 * squares, *(each * each for each in moments)]).sqrt() * (2 / structure.mesh.diameter)
        # A quadratic face pulls at its corners, which only a load of one direction can tell.
        options = ((is_parallel, along), (is_couple, couples), (~is_parallel & ~is_couple, squares.sqrt()))
        intensity = added(sparse.diags_array(chosen.astype(float)) @ each for chosen, each in options)
        sums = intensity.sum(axis=1)
        self.shares = sparse.csr_array(sparse.diags_array(1 / np.where(sums != 0, sums, np.inf)) @ intensity)
        self.totals = self.values * np.abs(sums)[:, None]


def load_errors(nominal: Nominal, loading: Loading) -> Iterator[Perturbation]:
    """A force of each load's size, and a moment of that times half the diameter, spread as the load is; and the
    load spread otherwise. The case declares a load's size, and any component that it makes uncertain."""
    structure, dofs, loads = nominal.structure, nominal.structure.dofs, nominal.structure.loads
    dimension, width, diameter = dofs.dimension, len(dofs.motions), structure.mesh.diameter
    for at, group in places([each.at for each in loads], loading.shares @ structure.ground.positions):
        forces, sizes = (
            loading.values[group, 0] @ loading.patterns[group],
            np.linalg.norm(loading.totals[group], axis=1),
        )
        resultant, by_state = (
            loading.values[group, 0] @ loading.resultants[group],
            np.sum(loading.totals[group] ** 2, axis=0),
        )
        if not (size := float(max(np.linalg.norm(sizes), np.linalg.norm(resultant)))):
            continue
        shares, resultants = sizes @ loading.shares[group] / sizes.sum(), tuple(resultant.tolist())
        known = [loading.resultants[each] for each in group if names_in(loads[each].value) & nominal.uncertain]
        known = [
            each / np.linalg.norm(each) for each in known if np.linalg.norm(each) * size > 1e-9 * np.abs(forces).sum()
        ]
        along = [resultant / np.linalg.norm(resultant)] if np.linalg.norm(resultant) > 1e-6 * size else []
        free = _across([*along, *known], dimension)
        rivals = _other_cases(nominal, loading, group, [*along, *known])
        for name, direction in rivals.items():
            source, motion = ErrorSource("load", at, 1, name, resultants), np.pad(direction, (0, width - dimension))
            yield Perturbation(
                source, size * motion[None], by_state, size * dofs.state_of(shares[:, None] * direction)[None]
            )
        own = _across([*along, *known, *rivals.values()], dimension)
        patterns = size * np.vstack(
            [dofs.state_of(shares[:, None] * own[:, None]), diameter / 2 * _moments(shares, nominal)]
        )
        motions = size * np.vstack(
            [np.pad(own, ((0, 0), (0, width - dimension))), diameter / 2 * np.eye(width)[dimension:]]
        )
        if len(patterns):
            yield Perturbation(ErrorSource("load", at, len(patterns), "", resultants), motions, by_state, patterns)
        respread = size * _respread(shares, nominal)[:, None, :, None] * _across(list(free), dimension)[:, None]
        if len(patterns := dofs.state_of(respread.reshape(-1, len(shares), dimension))):
            source = ErrorSource("load", at, len(patterns), SPREAD, resultants)
            yield Perturbation(source, np.zeros((len(patterns), width)), by_state, patterns)
        totals = size * _across([*along, *free], dimension)
        patterns = dofs.state_of(shares[:, None] * totals[:, None])
        if forces.any():
            patterns, totals = np.vstack([forces, patterns]), np.vstack([resultant, totals])
        if len(patterns):
            source = ErrorSource("load", at, len(patterns), DECLARED, resultants)
            yield Perturbation(source, np.pad(totals, ((0, 0), (0, width - dimension))), by_state, patterns)


def _other_cases(nominal: Nominal, loading: Loading, group: Array, taken: list[Array]) -> dict[str, Array]:
    """The further directions in which other load cases act at this place. A load may lean towards each, unless a fit
    infers that case and so takes this up."""
    found: dict[str, Array] = {}
    for each in (each for each in group if not loading.values[each].any()):
        left = _across([*taken, *found.values()], loading.resultants.shape[1])
        direction, whole = left.T @ left @ loading.resultants[each], np.linalg.norm(loading.resultants[each])
        for name in sorted(names_in(nominal.structure.loads[each].value)):
            if name.startswith(OF_CASE) and name not in found and np.linalg.norm(direction) > 0.5 * whole > 0:
                found[name] = direction / np.linalg.norm(direction)
    return found


def stray_loads(nominal: Nominal, loading: Loading, terms: int) -> Iterator[Perturbation]:
    """Smooth body forces. Without a load, half the reactions give their size."""
    structure, mesh, points = nominal.structure, nominal.structure.mesh, nominal.linearisation.points
    if not (totals := np.abs(loading.totals).sum(axis=0)).any():
        stresses = StressLayout.of(mesh).tensors(np.moveaxis(states(nominal.solutions["point_stress"]), 0, -1))
        totals = np.abs(points.divergence(stresses, structure.section)[: len(mesh.points)]).sum(axis=(0, 1)) / 2
    volumes = np.bincount(points.cell, nominal.volumes)
    shapes = expand(mesh.cell_centers, volumes, matern32, _STRAY_LENGTH * mesh.diameter, terms)
    shares = np.zeros((len(mesh.points), terms))
    for block, span in mesh.spans():
        weights = nodal_measures(mesh.points, block) * structure.section[span, None]
        np.add.at(shares, block.nodes, weights[:, :, None] * shapes.T[span, None])
    nodal = np.einsum("nt,ab->tanb", shares, np.eye(mesh.dimension)).reshape(-1, *mesh.points.shape)
    nodal *= _STRAY_SIZE * np.linalg.norm(totals) / volumes.sum()
    motions = np.pad(nodal.sum(axis=1), ((0, 0), (0, len(structure.dofs.motions) - mesh.dimension)))
    yield Perturbation(ErrorSource("stray_load", "", len(nodal)), motions, totals**2, structure.dofs.state_of(nodal))


def _respread(shares: Array, nominal: Nominal) -> Array:
    """Blobs of the load on its own surface and on that around it, without a resultant or a moment: (blob, joint).

    Where it can shift, its intensity can change entirely at a scale that moves its line of action by a tenth. One
    that wraps around a hole is spread evenly only for want of knowing better, and changes at a smaller one.
    """
    mesh, points, loaded = nominal.structure.mesh, nominal.structure.ground.positions, shares != 0
    areas, normals = _surface(nominal)
    facing = np.abs(shares) @ normals
    near = KDTree(points[loaded]).query(points)[0] < _SHIFT * mesh.diameter
    wraps = facing @ facing < 0.25 * np.abs(shares).sum() ** 2
    near &= (areas != 0) & (loaded if wraps else normals @ facing > 0.5 * (facing @ facing))
    if mesh.dimension == 1 or not near.any() or np.abs(shares[np.linalg.norm(normals, axis=1) == 0]).sum() > 0.01:
        return shares * uneven(points, shares)  # it acts within the volume
    nodes = np.flatnonzero(near | loaded)
    weights, own = areas[nodes], nominal.positions[nodes] - shares @ nominal.positions
    bumps = blobs(points[nodes], _BLOBS[mesh.dimension])[1]
    covered = max(weights[loaded[nodes]].sum(), weights.sum() / len(bumps))
    result = np.zeros((len(bumps), len(shares)))
    result[:, nodes] = without_plane(bumps, own, weights / weights.sum()) * weights / covered
    return result * (_WRAPPED if wraps else 1 + _ENTIRELY * min(2 * max(1 - covered / weights.sum(), 0), 1))


def _surface(nominal: Nominal) -> tuple[Array, Array]:
    """Each joint's share of the solids' boundary, and its outward unit normal. Both are zero inside."""
    mesh = nominal.structure.mesh
    areas, normals = np.zeros(len(nominal.positions)), np.zeros(nominal.positions.shape)
    for block, where in mesh.face_blocks(mesh.boundary) if mesh.dimension > 1 else ():
        section = nominal.structure.section[mesh.boundary[where, 0], None]
        np.add.at(areas, block.nodes, nodal_measures(mesh.points, block) * section)
        np.add.at(normals, block.nodes, nodal_normals(mesh.points[block.nodes], block.cell).sum(axis=1)[:, None])
    areas[np.abs(areas) < 1e-9 * np.abs(areas).max()] = 0
    return areas, normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def _across(directions: Sequence[Array], dimension: int) -> Array:
    """Unit vectors (vector, axis) at right angles to these. They do not depend on round-off."""
    basis = null_space(np.vstack([np.zeros(dimension), *directions]), rcond=1e-6)
    leaning = np.linalg.eigh(basis.T @ np.diag([1.0, 2.0, np.pi][:dimension]) @ basis)[1]
    return with_settled_signs(basis @ leaning).T


def _moments(shares: Array, nominal: Nominal) -> Array:
    """Forces (axis, dof) with a unit moment about each axis and no resultant."""
    structure, dofs, points = nominal.structure, nominal.structure.dofs, nominal.positions
    mesh, size, loaded = structure.mesh, dofs.dimension, shares != 0

    def spread(weights: Array) -> tuple[Array, Array]:
        turns = rigid_modes(points, weights @ points)[size:]
        return turns * weights[:, None], np.einsum("n,ani,bni->ab", weights, turns, turns)

    forces, inertia = spread(shares)
    if len(inertia) and np.linalg.eigvalsh(inertia)[0] < (_NARROW * mesh.diameter) ** 2 / 12:
        if (dofs.table[loaded] >= 0).all():
            return dofs.state_of(shares[:, None] * np.eye(len(dofs.motions))[size:, None])
        weights = np.zeros(len(points))
        near = KDTree(structure.ground.positions[loaded]).query(mesh.points)[0] < 3.01 * _NARROW * mesh.diameter
        for block in mesh.blocks:
            weights[block.nodes[near[block.nodes].any(axis=1)]] = 1
        forces, inertia = spread(weights / weights.sum() if weights.any() else shares)
    return dofs.state_of(np.einsum("ab,bni->ani", np.linalg.pinv(inertia, 1e-9), forces))
