"""Errors of the supports and the loads."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import KDTree

from statfem.arrays import Array
from statfem.errors import listing
from statfem.gaussian.blobs import blobs
from statfem.gaussian.field import with_settled_signs
from statfem.gaussian.karhunen_loeve import expand
from statfem.gaussian.kernels import matern32, matern52
from statfem.gaussian.landmarks import landmarks
from statfem.mechanics.constraints import Support
from statfem.mechanics.loads import Load, Pressure
from statfem.mechanics.perturbations.nominal import Nominal, states
from statfem.mechanics.values import evaluate
from statfem.mesh.geometry import RIGID_MOTIONS, nodal_measures, nodal_normals, rigid_modes
from statfem.model_error.sources import DECLARED, SPREAD, ErrorSource

_MOST_PLACES = 8  # of supports, and of loads, that have a scale of their own
_TURN = 4  # a support's rotation, in the largest displacement over the diameter
_NARROW = 0.01  # of the diameter: a load that is narrower than this takes its moment through the nodes around it
_UNEVEN = 3  # shapes
_SHIFT, _ENTIRELY, _BLOBS = 0.1, 6.0, {2: 10, 3: 20}  # how far a load may shift, in diameters
_WRAPPED = 20.0
_STRAY_LENGTH, _STRAY_SIZE = 0.1, 2.0  # of the diameter; of the total load

Item = TypeVar("Item", bound=Support | Load | Pressure)


@dataclass(frozen=True, eq=False)
class Perturbation:
    """`nodal` (mode, node, component) are prescribed displacements for a support, and forces otherwise.
    `motions` is as in `ErrorModes`. `by_state` is how much of their squared size each state gives."""

    source: ErrorSource
    nodal: Array
    motions: Array
    by_state: Array


def support_errors(nominal: Nominal) -> Iterator[Perturbation]:
    """The rigid motions of each support, as far as it holds them, and a few ways of yielding unevenly, by about
    the structure's own strain."""
    structure, dofs = nominal.structure, nominal.structure.dofs
    mesh, supports = structure.mesh, structure.constraints.supports
    turns = len(RIGID_MOTIONS[mesh.dimension]) - mesh.dimension
    sizes = nominal.reach * np.r_[np.ones(mesh.dimension), np.full(turns, _TURN / mesh.diameter)]
    for at, group in _places(supports, [mesh.points[dofs.node_of(each.dofs)].mean(axis=0) for each in supports]):
        held, declared = np.zeros(dofs.size, dtype=bool), np.zeros(len(sizes), dtype=bool)
        for support in group:
            held[support.dofs] = True
            declared[dofs.axis_of(support.dofs)] |= support.value in nominal.uncertain
        mask = dofs.by_node(held)
        center = nominal.positions[mask.any(axis=1)].mean(axis=0)
        modes = rigid_modes(nominal.positions, center) * mask * sizes[:, None, None]
        moves = np.abs(modes).max(axis=(1, 2)) > 1e-6 * nominal.reach
        strains = np.linalg.norm(nominal.strains) * np.eye(mesh.dimension)
        uneven = np.concatenate([
            _uneven(mesh.points, held / held.sum())[:, :, None] * axis * _extent(mesh.points[held])
            for held, axis in zip(mask.T, strains, strict=True) if held.any()
        ])  # fmt: skip
        rigid = {"": moves & ~declared, DECLARED: moves & declared}
        parts = [(part, modes[chosen], np.diag(sizes)[chosen]) for part, chosen in rigid.items()]
        for part, nodal, motions in [*parts, (SPREAD, uneven, np.zeros((len(uneven), len(sizes))))]:
            if len(nodal):
                yield Perturbation(
                    ErrorSource("support", at, len(nodal), part),
                    nodal,
                    motions,
                    (nominal.strains if part == SPREAD else nominal.reaches) ** 2,
                )


def load_errors(nominal: Nominal) -> Iterator[Perturbation]:
    """A force of each load's size, and a moment of that times half the diameter, spread as the load is; and the
    load spread otherwise. The case declares a load's size, and any component that it makes uncertain."""
    mesh, loads = nominal.structure.mesh, nominal.structure.loads
    dimension, width = mesh.dimension, len(RIGID_MOTIONS[mesh.dimension])
    for at, group in _places(loads, [_shares(each, nominal) @ mesh.points for each in loads]):
        forces, totals = _forces(group, nominal), np.array([_totals(each, nominal) for each in group])
        sizes, by_state = np.linalg.norm(totals, axis=1), np.sum(totals**2, axis=0)
        if not (size := float(np.linalg.norm(sizes))):
            continue
        shares = sizes @ np.array([_shares(each, nominal) for each in group]) / sizes.sum()
        resultant, resultants = forces.sum(axis=0), tuple(forces.sum(axis=0).tolist())
        known = [_pattern(each, nominal).sum(axis=0) for each in group if each.value in nominal.uncertain]
        known = [each / np.linalg.norm(each) for each in known if each.any()]
        along = [resultant / np.linalg.norm(resultant)] if np.linalg.norm(resultant) > 1e-6 * size else []
        free = _across([*along, *known], dimension)
        moments, arms = _moments(shares, nominal)
        nodal = size * np.concatenate([shares[:, None] * free[:, None], mesh.diameter / 2 * moments])
        motions = size * np.vstack([np.pad(free, ((0, 0), (0, width - dimension))), mesh.diameter / 2 * arms])
        if len(nodal):
            yield Perturbation(ErrorSource("load", at, len(nodal), "", resultants), nodal, motions, by_state)

        respread = size * _respread(shares, nominal)[:, None, :, None] * _across(list(free), dimension)[:, None]
        if len(nodal := respread.reshape(-1, *mesh.points.shape)):
            source = ErrorSource("load", at, len(nodal), SPREAD, resultants)
            yield Perturbation(source, nodal, np.zeros((len(nodal), width)), by_state)

        others = size * _across([*along, *free], dimension)
        nodal, totals = shares[:, None] * others[:, None], others
        if forces.any():
            nodal, totals = np.concatenate([forces[None], nodal]), np.vstack([resultant, others])
        source = ErrorSource("load", at, len(nodal), DECLARED, resultants)
        yield Perturbation(source, nodal, np.pad(totals, ((0, 0), (0, width - dimension))), by_state)


def stray_loads(nominal: Nominal, terms: int) -> Iterator[Perturbation]:
    """Smooth body forces. Without a load, half the reactions give their size."""
    structure, mesh = nominal.structure, nominal.structure.mesh
    totals = np.sum([np.abs(_totals(each, nominal)) for each in structure.loads], axis=0)
    if not np.any(totals):
        reactions = [nominal.equations.assembly.divergence(each) for each in states(nominal.solutions["point_stress"])]
        totals = np.abs(reactions).sum(axis=1) / 2
    volumes = np.bincount(nominal.linearisation.points.cell, nominal.volumes)
    shapes = expand(mesh.cell_centers, volumes, matern32, _STRAY_LENGTH * mesh.diameter, terms)
    shares = np.zeros((len(mesh.points), terms))
    for block, span in mesh.spans():
        weights = nodal_measures(mesh.points, block) * structure.section[span, None]
        np.add.at(shares, block.nodes, weights[:, :, None] * shapes.T[span, None])
    nodal = np.einsum("nt,ab->tanb", shares, np.eye(mesh.dimension)).reshape(-1, *mesh.points.shape)
    nodal *= _STRAY_SIZE * np.linalg.norm(totals) / volumes.sum()
    motions = np.pad(nodal.sum(axis=1), ((0, 0), (0, len(RIGID_MOTIONS[mesh.dimension]) - mesh.dimension)))
    yield Perturbation(ErrorSource("stray_load", "", len(nodal)), nodal, motions, totals**2)


def _places(items: Sequence[Item], centers: Sequence[Array]) -> Iterator[tuple[str, list[Item]]]:
    """The items at each place. Of too many places, neighbours count as one."""
    groups, first = defaultdict[str, list[Item]](list), dict[str, Array]()
    for item, center in zip(items, centers, strict=True):
        groups[item.at].append(item)
        first.setdefault(item.at, center)
    if len(groups) <= _MOST_PLACES:
        yield from groups.items()
        return
    points, names = np.array(list(first.values())), np.array(list(groups))
    chosen = landmarks(points, matern52, float(np.linalg.norm(np.ptp(points, axis=0))) or 1.0, _MOST_PLACES)[0]
    distances = np.linalg.norm(points[:, None] - chosen, axis=2) * (1 + 1e-6 * np.arange(len(chosen)))
    for number in np.unique(nearest := distances.argmin(axis=1)):
        own = names[nearest == number].tolist()
        yield listing(own, 2), [item for name in own for item in groups[name]]


def _pattern(load: Load | Pressure, nominal: Nominal) -> Array:
    return load.pattern(nominal.positions).reshape(nominal.positions.shape)


def _forces(loads: Sequence[Load | Pressure], nominal: Nominal) -> Array:
    return np.sum([_pattern(each, nominal) * evaluate(each.value, nominal.samples[0], 1) for each in loads], axis=0)


def _intensity(load: Load | Pressure, nominal: Nominal) -> Array:
    pattern = _pattern(load, nominal)
    return pattern.sum(axis=1) if isinstance(load, Load) else np.linalg.norm(pattern, axis=1)


def _shares(load: Load | Pressure, nominal: Nominal) -> Array:
    intensity = _intensity(load, nominal)
    return intensity / intensity.sum()


def _totals(load: Load | Pressure, nominal: Nominal) -> Array:
    """In each state."""
    values = np.concatenate([evaluate(load.value, sample, 1) for sample in nominal.samples])
    return states(values) * abs(_intensity(load, nominal).sum())


def _extent(points: Array) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def _uneven(points: Array, weights: Array) -> Array:
    """Smooth shapes (shape, node) on the nodes with a weight. They have no constant or linear part, and together a
    mean square of one."""
    nodes = np.flatnonzero(weights)
    own, shares = points[nodes] - weights[nodes] @ points[nodes], weights[nodes]
    if not (extent := _extent(own)):
        return np.zeros((0, len(points)))
    terms = 1 + np.linalg.matrix_rank(own / extent, 1e-6) + _UNEVEN
    shapes = _without_plane(expand(own, np.abs(shares), matern52, extent / 2, terms), own, shares)
    values, vectors = np.linalg.eigh(shapes * np.abs(shares) @ shapes.T)
    kept = np.flatnonzero(values > 1e-6)[-_UNEVEN:]
    result = np.zeros((len(kept), len(points)))
    result[:, nodes] = with_settled_signs(vectors[:, kept]).T @ shapes / np.sqrt(values[kept].sum() or 1)
    return result


def _respread(shares: Array, nominal: Nominal) -> Array:
    """Blobs of the load on its own surface and on that around it, without a resultant or a moment: (blob, node).

    Where it can shift, its intensity can change entirely at a scale that moves its line of action by a tenth. One
    that wraps around a hole is spread evenly only for want of knowing better, and changes at a smaller one.
    """
    mesh, loaded = nominal.structure.mesh, shares != 0
    areas, normals = _surface(nominal)
    facing = np.abs(shares) @ normals
    near = KDTree(mesh.points[loaded]).query(mesh.points)[0] < _SHIFT * mesh.diameter
    wraps = facing @ facing < 0.25 * np.abs(shares).sum() ** 2
    near &= (areas != 0) & (loaded if wraps else normals @ facing > 0.5 * (facing @ facing))
    if mesh.dimension == 1 or not near.any() or np.abs(shares[np.linalg.norm(normals, axis=1) == 0]).sum() > 0.01:
        return shares * _uneven(mesh.points, shares)  # it acts within the volume
    nodes = np.flatnonzero(near | loaded)
    weights, own = areas[nodes], nominal.positions[nodes] - shares @ nominal.positions
    bumps = blobs(mesh.points[nodes], _BLOBS[mesh.dimension])[1]
    covered = max(weights[loaded[nodes]].sum(), weights.sum() / len(bumps))
    result = np.zeros((len(bumps), len(shares)))
    result[:, nodes] = _without_plane(bumps, own, weights / weights.sum()) * weights / covered
    return result * (_WRAPPED if wraps else 1 + _ENTIRELY * min(2 * max(1 - covered / weights.sum(), 0), 1))


def _surface(nominal: Nominal) -> tuple[Array, Array]:
    """Each node's share of the boundary, and its outward unit normal. Both are zero inside."""
    mesh = nominal.structure.mesh
    areas, normals = np.zeros(len(mesh.points)), np.zeros(mesh.points.shape)
    for block, where in mesh.face_blocks(mesh.boundary) if mesh.dimension > 1 else ():
        section = nominal.structure.section[mesh.boundary[where, 0], None]
        np.add.at(areas, block.nodes, nodal_measures(mesh.points, block) * section)
        np.add.at(normals, block.nodes, nodal_normals(mesh.points[block.nodes], block.cell).sum(axis=1)[:, None])
    areas[np.abs(areas) < 1e-9 * np.abs(areas).max()] = 0
    return areas, normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def _without_plane(shapes: Array, points: Array, weights: Array) -> Array:
    """Without their constant and linear parts, under weights that add up to one."""
    plane = np.column_stack([np.ones(len(points)), points / (_extent(points) or 1)])
    return shapes - (plane @ np.linalg.pinv(plane.T * weights @ plane, 1e-9) @ (plane.T * weights) @ shapes.T).T


def _across(directions: Sequence[Array], dimension: int) -> Array:
    """Unit vectors (vector, axis) at right angles to these. They do not depend on round-off."""
    basis = null_space(np.vstack([np.zeros(dimension), *directions]), rcond=1e-6)
    leaning = np.linalg.eigh(basis.T @ np.diag([1.0, 2.0, np.pi][:dimension]) @ basis)[1]
    return with_settled_signs(basis @ leaning).T


def _moments(shares: Array, nominal: Nominal) -> tuple[Array, Array]:
    """Forces (axis, node, component) with a unit moment about each axis and no resultant, and those moments."""
    mesh, points = nominal.structure.mesh, nominal.positions
    dimension, width = mesh.dimension, len(RIGID_MOTIONS[mesh.dimension])

    def spread(weights: Array) -> tuple[Array, Array]:
        turns = rigid_modes(points, weights @ points)[dimension:]
        return turns * weights[:, None], np.einsum("n,ani,bni->ab", weights, turns, turns)

    forces, inertia = spread(shares)
    if len(inertia) and np.linalg.eigvalsh(inertia)[0] < (_NARROW * mesh.diameter) ** 2 / 12:
        loaded, weights = shares != 0, np.zeros(len(points))
        near = KDTree(mesh.points[loaded]).query(mesh.points)[0] < 3.01 * _NARROW * mesh.diameter
        for block in mesh.blocks:
            weights[block.nodes[near[block.nodes].any(axis=1)]] = 1
        forces, inertia = spread(weights / weights.sum())
    return np.einsum("ab,bni->ani", np.linalg.inv(inertia), forces), np.eye(width)[dimension:]
