"""How the members of a mesh meet: in smooth patches of shells, the wrong way round, or not at all."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from statfem.arrays import Array, format_point
from statfem.errors import InputError, listing
from statfem.mesh.members import BEAM, SHELL, in_space, shell_normals
from statfem.mesh.mesh import WARNING, Mesh

SMOOTH = np.cos(np.radians(25))  # shells whose normals differ by more meet at a fold
UNJOINED = "No load passes between them"


def check_members(mesh: Mesh) -> None:
    for block, span in mesh.member_spans():
        corners = in_space(mesh.points[block.nodes])
        edges = np.roll(corners, -1, axis=1) - corners
        sizes = np.linalg.norm(edges, axis=2)
        bad = sizes.min(axis=1) <= 1e-9 * mesh.diameter
        if block.form == SHELL:
            with np.errstate(invalid="ignore"):
                turns = np.vecdot(np.cross(edges, np.roll(edges, -1, axis=1)), shell_normals(corners)[:, None])
            bad |= ~(turns.min(axis=1) > 1e-9 * sizes.max(axis=1) ** 2)
        if bad.any():
            raise InputError(
                f"The {block.form}s {listing(mesh.cell_ids[span][bad].tolist())} are degenerate: collapsed, or not "
                f"convex. The first is near {format_point(mesh.cell_centers[span][bad][0])}. Remesh there."
            )


def member_notes(mesh: Mesh) -> list[str]:
    notes, (first, second, alike, facing) = [], _neighbours(mesh)
    if (flipped := ~alike & (facing < -SMOOTH)).any():
        notes.append(
            f"{WARNING}The shells {listing(mesh.cell_ids[np.union1d(first[flipped], second[flipped])].tolist())} face "
            "the other way than their neighbours. A pressure, an offset, and top and bottom change sides there. Give "
            "all the same orientation."
        )
    if len(twins := mesh.tree.query_pairs(1e-6 * mesh.diameter, output_type="ndarray")):
        notes.append(
            f"{WARNING}{len(twins)} pairs of nodes coincide, the first at {format_point(mesh.points[twins[0, 0]])}. "
            f"{UNJOINED}. If they are one joint, merge them."
        )
    of_solids = _joined([block.nodes for block in mesh.solid.blocks])
    if len(hinges := loose_ends(connectivity(mesh, BEAM, SHELL), of_solids)):
        notes.append(
            f"Beams or shells end on nodes of solids, the first at {format_point(mesh.points[hinges[0]])}. "
            "Solids have no rotations, so that is a hinge. To pass a moment, use a coupling or a tie."
        )
    if len(ends := loose_ends(connectivity(mesh, BEAM), _joined(connectivity(mesh, SHELL)))):
        notes.append(
            f"Beams end on single nodes of shells, the first at {format_point(mesh.points[ends[0]])}. Such a joint "
            "gets softer with a finer mesh, most of all about the normal. To pass a moment, use a coupling."
        )
    return notes


def loose_ends(members: Sequence[Array], nodes: Array) -> Array:
    """Those of the nodes on which any of the members (cell, node) ends, unless one there lies wholly on them."""
    along = [each[np.isin(each, nodes).all(axis=1)] for each in members]
    return np.setdiff1d(np.intersect1d(_joined(members), nodes), _joined(along))


def connectivity(mesh: Mesh, *forms: str) -> list[Array]:
    return [block.nodes for block in mesh.blocks if block.form in forms]


def _joined(parts: Sequence[Array]) -> Array:
    return np.concatenate([np.arange(0), *(each.ravel() for each in parts)])


def patches(mesh: Mesh) -> Array:
    """A number for each cell, which neighbours share if their stress may be averaged. All solids have 0, and each
    line has its own."""
    first, second, alike, facing = _neighbours(mesh)
    smooth, solids = alike & (facing > SMOOTH), np.arange(mesh.solid.cell_count)
    links = np.r_[first[smooth], solids], np.r_[second[smooth], 0 * solids]
    return connected_components(sparse.coo_array((np.ones(len(links[0])), links), (mesh.cell_count,) * 2), False)[1]


def _neighbours(mesh: Mesh) -> tuple[Array, Array, Array, Array]:
    """The pairs of shells that alone share an edge, whether they turn alike, and the cosine between their normals."""
    normals, parts = np.zeros((mesh.cell_count, 3)), [np.zeros((3, 0), dtype=int)]
    for block, span in (each for each in mesh.spans() if each[0].form == SHELL):
        normals[span], cells = shell_normals(mesh.points[block.nodes]), np.repeat(np.r_[span], block.nodes.shape[1])
        parts.append(np.array([block.nodes.ravel(), np.roll(block.nodes, -1, axis=1).ravel(), cells]))
    start, end, cell = np.hstack(parts)
    codes = np.minimum(start, end) * len(mesh.points) + np.maximum(start, end)
    order = np.argsort(codes, kind="stable")
    _, where, counts = np.unique(codes[order], return_index=True, return_counts=True)
    one, other = order[where[counts == 2]], order[where[counts == 2] + 1]
    return cell[one], cell[other], start[one] != start[other], np.vecdot(normals[cell[one]], normals[cell[other]])
