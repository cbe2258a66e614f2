"""Where a structure's loads, supports and shape make its stress unbounded. Nothing is solved."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from statfem.arrays import Array, Sparse
from statfem.fields.corners import corner_sources
from statfem.fields.singularities import Singularity
from statfem.fields.zones import STRONG, WEAK, Source, with_zones
from statfem.mechanics.structure import Structure
from statfem.mesh.coverage import Coverage, whole
from statfem.mesh.geometry import frame_center, rigid_modes
from statfem.mesh.surface import Surface

_CLAMP_SINGULAR = np.radians(55)  # Williams's angle between a clamped and a free face, for ν near 0.3
_CLAMP_WEAK = np.radians(110)


def find_singularities(structure: Structure) -> list[Singularity]:
    """One for each kind at each place of a load or support, and one for each connected corner."""
    mesh = structure.mesh
    if mesh.dimension == 1:
        return []
    surface, coverage = Surface.of(mesh), Coverage(mesh)
    forces = _forces(structure)
    supports = _ones([each.dofs for each in structure.constraints.supports], structure.dofs.size)
    held = structure.dofs.by_node(supports.sum(axis=0) > 0)
    sources = [
        *_concentrated_loads(structure, coverage, forces, held),
        *_concentrated_supports(structure, coverage, forces, supports, held),
        *_clamped_edges(structure, surface, coverage, supports, held),
        *corner_sources(surface),
    ]
    return with_zones(surface, sources)


def _concentrated_loads(structure: Structure, coverage: Coverage, forces: Sparse, held: Array) -> Iterator[Source]:
    """Forces that cover no face, either alone or together with others that cover none."""
    dofs, entries = structure.dofs, sparse.coo_array(forces)
    load, node = entries.row, dofs.node_of(entries.col)
    loaded = sparse.csr_array((np.ones(len(node), dtype=bool), (load, node)), (forces.shape[0], dofs.node_count))
    alone = sparse.coo_array(loaded > coverage.spread(loaded))
    lone = np.isin(load * np.int64(dofs.node_count) + node, alone.row * np.int64(dofs.node_count) + alone.col)
    marked = np.zeros(held.size, dtype=bool)
    marked[entries.col[lone]] = True
    keep = lone & (coverage.isolated(dofs.by_node(marked)) & ~held).ravel()[entries.col]
    names = [each.at for each in structure.loads]
    return _points_and_lines("load", coverage, names, load[keep], node[keep])


def _concentrated_supports(
    structure: Structure, coverage: Coverage, forces: Sparse, supports: Sparse, held: Array
) -> Iterator[Source]:
    entries = sparse.coo_array(supports)
    keep = (coverage.isolated(held).ravel() & ~_idle(structure, forces, held))[entries.col]
    names = [each.at for each in structure.constraints.supports]
    return _points_and_lines("support", coverage, names, entries.row[keep], structure.dofs.node_of(entries.col[keep]))


def _idle(structure: Structure, forces: Sparse, held: Array) -> Array:
    """A mask (dof,) of the supports that only stop a rigid motion: statics alone shows that no load reaches them."""
    points, dofs = structure.mesh.points, np.flatnonzero(held)
    arms = (points - frame_center(points)) / structure.mesh.diameter
    modes = rigid_modes(arms, np.zeros(points.shape[1])).reshape(-1, held.size).T
    inverse = np.linalg.pinv(modes[dofs], 1e-9)
    determinate = np.vecdot(modes[dofs], inverse.T) > 1 - 1e-9
    reactions = forces @ modes @ inverse[:, determinate]
    idle = np.zeros(held.size, dtype=bool)
    idle[dofs[determinate]] = (np.abs(reactions) <= 1e-9 * abs(forces).sum(axis=1)[:, None]).all(axis=0)
    return idle


def _points_and_lines(
    what: str, coverage: Coverage, names: Sequence[str], owners: Array, nodes: Array
) -> Iterator[Source]:
    on_line = coverage.on_edges(nodes)
    for shape, chosen in (("point", ~on_line), ("line", on_line)):
        yield from _by_name(f"{shape} {what}", names, owners[chosen], nodes[chosen], np.full(chosen.sum(), STRONG))


def _clamped_edges(
    structure: Structure, surface: Surface, coverage: Coverage, supports: Sparse, held: Array
) -> Iterator[Source]:
    """Ridges between faces that are held differently, and places where a clamped section meets the surface."""
    owners, node_owners = _owners(surface, supports, held)
    sides = owners[surface.ridge_faces]
    holds = sides >= 0
    differs = holds[:, 0] != holds[:, 1]
    # Of the two directions across the ridge, a clamp holds both, and a plane of symmetry or antisymmetry one.
    grip = np.sum(holds * (surface.ridge_normals**2 + surface.ridge_tangents**2), axis=2)
    clamp = (np.ptp(grip, axis=1) > 1.5) & (surface.angles > _CLAMP_SINGULAR)
    mirrored = surface.are_corners(2 * surface.angles - np.pi)
    ridges = np.flatnonzero(differs.any(axis=1) & (clamp | mirrored))
    firmer = np.where(differs[ridges], sides[ridges, grip[ridges].argmax(axis=1)], -1).max(axis=1)
    either = np.where(differs[ridges], sides[ridges].max(axis=1), -1).max(axis=1)
    owner, width = np.where(firmer >= 0, firmer, either), surface.ridge_nodes.shape[1]
    reach = np.where(clamp & (surface.angles < _CLAMP_WEAK), WEAK, STRONG)[ridges]

    on_surface, on_held_face = surface.face_nodes.sum(axis=0) > 0, surface.face_nodes.T @ (owners >= 0) > 0
    section = np.flatnonzero(on_surface & (held & ~coverage.isolated(held)).all(axis=1) & ~on_held_face.all(axis=1))
    return _by_name(
        "clamped edge",
        [each.at for each in structure.constraints.supports],
        np.r_[np.repeat(owner, width), node_owners[section].max(axis=1)],
        np.r_[surface.ridge_nodes[ridges].ravel(), section],
        np.r_[np.repeat(reach, width), np.full(len(section), WEAK)],
    )


def _owners(surface: Surface, supports: Sparse, held: Array) -> tuple[Array, Array]:
    """The support that holds each (face, axis) and each (node, axis), or −1. Adjoining supports that hold faces
    only together go by the first of them."""
    faces, dimension = surface.face_nodes, held.shape[1]
    of_faces, of_nodes = np.full((faces.shape[0], dimension), -1), np.full(held.shape, -1)
    for axis in range(dimension):
        own = supports[:, axis::dimension]
        entries, alone = sparse.coo_array(own), sparse.coo_array(whole(own, faces))
        of_nodes[entries.col, axis], of_faces[alone.col, axis] = entries.row, alone.row
        shared = np.flatnonzero((faces @ ~held[:, axis] == 0) & (of_faces[:, axis] < 0))
        if len(shared):
            count, patch = connected_components(faces[shared] @ faces[shared].T, directed=False)
            members, first = sparse.coo_array(faces[shared]), np.full(count, supports.shape[0])
            np.minimum.at(first, patch[members.row], of_nodes[members.col, axis])
            of_faces[shared, axis] = first[patch]
    return of_faces, of_nodes


def _by_name(kind: str, names: Sequence[str], owners: Array, nodes: Array, reach: Array) -> Iterator[Source]:
    first = {name: index for index, name in reversed(list(enumerate(names)))}
    groups = np.array([first[name] for name in names], dtype=int)[owners]
    order = np.lexsort((-reach, nodes, groups))
    for part in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else ():
        own, where = np.unique(nodes[part], return_index=True)
        yield Source(kind, names[groups[part[0]]], own.astype(int), reach[part][where])


def _forces(structure: Structure) -> Sparse:
    """The pattern of each load: (load, dof)."""
    rows = [sparse.csr_array(each.pattern(structure.mesh.points)[None]) for each in structure.loads]
    return sparse.csr_array(sparse.vstack([sparse.csr_array((0, structure.dofs.size)), *rows]))


def _ones(rows: Sequence[Array], size: int) -> Sparse:
    owners, columns = np.repeat(np.arange(len(rows)), [len(row) for row in rows]), np.concatenate([np.arange(0), *rows])
    return sparse.csr_array((np.ones(len(owners), dtype=bool), (owners, columns)), (len(rows), size))
