"""Where a structure's loads, supports and shape make its stress unbounded. Nothing is solved."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from statfem.arrays import Array, Sparse
from statfem.fields.corners import corner_sources
from statfem.fields.dofs import rigid_motions
from statfem.fields.singularities import Singularity
from statfem.fields.zones import STRONG, WEAK, Source, with_zones
from statfem.mechanics.connections.constraints import RIGID, TIE, Relation
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.loads.applied import patterns_of
from statfem.mechanics.structure import Structure
from statfem.mesh.coverage import Coverage, whole
from statfem.mesh.geometry import frame_center
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.surface import Surface

_CLAMP_SINGULAR = np.radians(55)  # Williams's angle between a clamped and a free face, for ν near 0.3
_CLAMP_WEAK = np.radians(110)


class _Marks(NamedTuple):
    """Where some loads, supports or connections act: (item, dof)."""

    names: Sequence[str]
    rows: Sparse


def find_singularities(structure: Structure) -> list[Singularity]:
    """One for each kind at each place of a load, support or connection, and one for each connected corner."""
    mesh, dofs = structure.mesh, structure.dofs
    if mesh.dimension == 1:
        return []
    forces = patterns_of(structure.loads, mesh.points, dofs.size)
    loads, idle = _Marks([each.at for each in structure.loads], forces), _idle(structure, forces)
    firm, links = _held(structure), _links(structure, idle)
    found = list(
        _on_shells(structure, {"load": loads, "support": firm._replace(rows=firm.rows * ~idle), "connection": links})
    )
    if not mesh.solid.blocks:
        return found
    surface, coverage = Surface.of(mesh.solid), Coverage(mesh.solid)
    in_solids = np.zeros(dofs.size, dtype=bool)
    for block in mesh.solid.blocks:
        dofs.by_node(in_solids)[block.nodes] = True
    loads, firm, links = (
        each._replace(rows=_kept(each.rows, in_solids)[:, : dofs.nodal_size]) for each in (loads, firm, links)
    )
    held = dofs.by_node(firm.rows.sum(axis=0) > 0)
    sources = [
        *_concentrated("load", coverage, loads, held),
        *_concentrated("connection", coverage, links, held),
        *_concentrated_supports(coverage, firm, held, idle),
        *_clamped_edges(firm.names, surface, coverage, firm.rows, held),
        *corner_sources(surface),
    ]
    return [*with_zones(surface, sources), *found]


def _kept(rows: Sparse, mask: Array) -> Sparse:
    kept = sparse.csr_array(rows * mask)
    kept.eliminate_zeros()
    return kept


def _held(structure: Structure) -> _Marks:
    """A rigid coupling clamps as a support does."""
    constraints = structure.constraints
    rigid = [each for each in constraints.relations if each.kind == RIGID]
    places = [*(each.dofs for each in constraints.supports), *(each.rows.dofs[:, 0] for each in rigid)]
    return _Marks([each.at for each in (*constraints.supports, *rigid)], _ones(places, structure.dofs.size))  # type: ignore[attr-defined]


def _links(structure: Structure, idle: Array) -> _Marks:
    """Springs and the other relations, but for ties. Members that end on a solid count too."""
    mesh, dofs = structure.mesh, structure.dofs
    items: list[Spring | Relation] = [
        each for each in structure.constraints.relations if each.kind not in ("", RIGID, TIE)
    ]
    items += structure.springs
    names, places = (
        [each.at for each in items],
        [each.rows.dofs[(each.rows.dofs >= 0) & (each.rows.weights != 0)] for each in items],
    )
    if mesh.has_members and mesh.solid.blocks:
        solids, members = (
            np.concatenate([each.nodes.ravel() for each in own])
            for own in (mesh.solid.blocks, mesh.blocks[len(mesh.solid.blocks) :])
        )
        names.append("the members' ends")
        places.append(dofs.translations(np.intersect1d(solids, members)).ravel())
    return _Marks(names, _kept(_ones(places, dofs.size), ~idle))


def _on_shells(structure: Structure, marks: Mapping[str, _Marks]) -> Iterator[Singularity]:
    """Forces on single nodes of shells, where no beam along an edge spreads them, and lines that end on a shell."""
    mesh, dofs, count = structure.mesh, structure.dofs, structure.dofs.node_count
    edges = [block.nodes[:, block.cell.edges].reshape(-1, 2) for block in mesh.blocks if block.form == SHELL]
    if not edges:
        return
    ends = np.concatenate(edges)
    neighbours = sparse.csr_array((np.ones(2 * len(ends)), (ends.ravel(), ends[:, ::-1].ravel())), (count, count))
    lines = np.concatenate([ends[:0], *(block.nodes for block in mesh.blocks if block.form in (TRUSS, BEAM))])
    bare = neighbours.sum(axis=1) > 0
    if len(lines):
        bare[lines[neighbours[lines[:, 0], lines[:, 1]] > 0]] = False
    for what, (names, rows) in marks.items():
        entries = sparse.coo_array(_kept(rows, np.arange(dofs.size) < dofs.nodal_size)[:, : dofs.nodal_size])
        marked = np.zeros((count, dofs.dimension), dtype=bool)
        marked.ravel()[entries.col] = True
        lone = (bare[:, None] & (neighbours @ marked == 0)).ravel()[entries.col]
        nodes = entries.col[lone] // dofs.dimension
        for source in _by_name(f"point {what}", names, entries.row[lone], nodes, np.zeros(len(nodes))):
            yield Singularity(source.kind, source.at, source.nodes, source.nodes)
    if len(nodes := np.unique(lines[bare[lines]])):
        yield Singularity("point connection", "the members' ends", nodes, nodes)


def _concentrated(what: str, coverage: Coverage, marks: _Marks, held: Array) -> Iterator[Source]:
    """Forces that cover no face, either alone or together with others that cover none."""
    (count, dimension), entries = held.shape, sparse.coo_array(marks.rows)
    load, node = entries.row, entries.col // dimension
    loaded = sparse.csr_array((np.ones(len(node), dtype=bool), (load, node)), (len(marks.names), count))
    alone = sparse.coo_array(loaded > coverage.spread(loaded))
    lone = np.isin(load * np.int64(count) + node, alone.row * np.int64(count) + alone.col)
    marked = np.zeros(held.size, dtype=bool)
    marked[entries.col[lone]] = True
    keep = lone & (coverage.isolated(marked.reshape(held.shape)) & ~held).ravel()[entries.col]
    return _points_and_lines(what, coverage, marks.names, load[keep], node[keep])


def _concentrated_supports(coverage: Coverage, marks: _Marks, held: Array, idle: Array) -> Iterator[Source]:
    entries = sparse.coo_array(marks.rows)
    keep = (coverage.isolated(held).ravel() & ~idle[: held.size])[entries.col]
    return _points_and_lines("support", coverage, marks.names, entries.row[keep], entries.col[keep] // held.shape[1])


def _idle(structure: Structure, forces: Sparse) -> Array:
    """A mask (dof,) of the supports that only stop a rigid motion: statics alone shows that no load reaches them."""
    dofs, ground, mesh = structure.dofs, structure.ground, structure.mesh
    modes = dofs.state_of(rigid_motions(ground.positions, frame_center(mesh.points))).T
    modes[:, dofs.dimension :] /= mesh.diameter
    rows = ground.rows[np.flatnonzero(ground.owner >= 0)]
    held = rows @ modes
    held /= np.maximum(np.linalg.norm(held, axis=1, keepdims=True), 1e-300)
    inverse = np.linalg.pinv(held, 1e-9)
    determinate = np.flatnonzero(np.vecdot(held, inverse.T) > 1 - 1e-9)
    reactions = forces @ modes @ inverse[:, determinate]
    unloaded = (np.abs(reactions) <= 1e-9 * abs(forces).sum(axis=1)[:, None]).all(axis=0)
    return np.isin(np.arange(dofs.size), rows[determinate[unloaded]].indices)


def _points_and_lines(
    what: str, coverage: Coverage, names: Sequence[str], owners: Array, nodes: Array
) -> Iterator[Source]:
    on_line = coverage.on_edges(nodes)
    for shape, chosen in (("point", ~on_line), ("line", on_line)):
        yield from _by_name(f"{shape} {what}", names, owners[chosen], nodes[chosen], np.full(chosen.sum(), STRONG))


def _clamped_edges(
    names: Sequence[str], surface: Surface, coverage: Coverage, supports: Sparse, held: Array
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
        names,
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


def _ones(rows: Sequence[Array], size: int) -> Sparse:
    owners, columns = np.repeat(np.arange(len(rows)), [len(row) for row in rows]), np.concatenate([np.arange(0), *rows])
    return sparse.csr_array((np.ones(len(owners), dtype=bool), (owners, columns)), (len(rows), size))
