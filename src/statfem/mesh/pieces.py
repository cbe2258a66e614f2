"""What looks attached in a picture of the mesh but carries no load: unjoined pieces, and stray beams or shells."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from statfem.arrays import Array, format_point
from statfem.errors import listing
from statfem.mesh.draft import Draft
from statfem.mesh.geometry import area_vectors, jacobians
from statfem.mesh.locate import locate_inside
from statfem.mesh.mesh import WARNING, Block, Mesh, corner_keys, sorted_unique
from statfem.mesh.patches import UNJOINED

_COINCIDENT = 1e-6  # of the mesh's diameter
_GAP = 5e-3  # of a face's width: a narrower gap counts as touching
_INSET = 0.01  # of the way from a face's corner to its middle
_MERGE = "merge the nodes there, or mesh the parts as one (in Gmsh, with BooleanFragments or Coherence)"


def stray_notes(draft: Draft) -> list[str]:
    """Elements of a lower dimension only mark faces and edges. Those that mark none are lost."""
    top = draft.dimension
    cells, stray = [block for block in draft.blocks if block.cell.dimension == top or block.is_member], []
    for dimension in range(1, top):
        lower = [(block, elements) for block, elements in draft.spans() if block.cell.dimension == dimension]
        lower = [each for each in lower if not each[0].is_member]
        if not lower:
            continue
        marked = np.zeros(len(draft.points), dtype=bool)
        for block, _ in lower:
            marked[block.nodes] = True
        known = np.concatenate([_marked_parts(block, dimension, marked) for block in cells])
        keys = np.concatenate([corner_keys(block) for block, _ in lower])
        elements = np.concatenate([elements for _, elements in lower])
        stray += draft.element_labels[elements[~np.isin(keys, known)]].tolist()
    if not stray:
        return []
    return [
        f"{len(stray)} elements ({listing(stray, 5)}) have a lower dimension than the {top}D part and are no face or "
        "edge of it. They are left out, and carry no load unless the case gives them a section."
    ]


def _marked_parts(block: Block, dimension: int, marked: Array) -> Array:
    """The keys of the cells' edges or faces whose corners are all marked."""
    cell, keys = block.cell.linear, []
    parts = [(cell.edge, cell.edges)] if dimension == 1 else [(kind.cell, kind.nodes) for kind in cell.face_kinds]
    for part, local in parts:
        rows, which = np.nonzero(marked[block.nodes][:, local].all(axis=2))
        keys.append(corner_keys(Block(part, block.nodes[rows[:, None], local[which]])))
    return np.concatenate(keys)


def piece_notes(mesh: Mesh) -> list[str]:
    """Warn where cells touch or overlap without sharing nodes."""
    piece = _pieces(mesh)
    count = int(piece.max()) + 1
    probes = _probes(mesh)
    if count > 1:  # Within one piece, a probe near a corner could take a sharp notch for a crack.
        corners = range(max(len(side) for block in mesh.blocks for side in block.cell.shape.sides))
        probes = np.concatenate([probes, *(_probes(mesh, corner) for corner in corners)])
    # One piece can meet itself only at its surface, but another piece may lie deep inside it.
    cells = np.arange(mesh.cell_count) if count > 1 else _outer_cells(mesh)
    blocks = tuple(Block(cell, nodes) for cell, _, nodes in mesh.split(cells))
    hits = locate_inside(Mesh(mesh.points, blocks, mesh.node_ids, mesh.cell_ids[cells]), probes)
    cell_piece = np.concatenate([piece[block.nodes[:, 0]] for block in mesh.blocks])
    own, other = mesh.boundary[hits.point % len(mesh.boundary), 0], cells[hits.cell]
    between = cell_piece[own] != cell_piece[other]

    notes = []
    twins = _twins(mesh, piece) if count > 1 else np.arange(0)
    if len(twins) or between.any():
        how = f"have coincident nodes at {len(twins)} places" if len(twins) else "touch or overlap at unmatched faces"
        near = mesh.points[twins[0]] if len(twins) else mesh.cell_centers[own[between][0]]
        notes.append(
            f"{WARNING}The mesh has {count} pieces that share no nodes, but {how}, the first near "
            f"{format_point(near)}. {UNJOINED}. If they are one part, {_MERGE}."
        )
    elif count > 1:
        notes.append(f"The mesh has {count} separate pieces. {UNJOINED}.")
    if len(seam := hits.point[~between & (own != other) & (hits.point < len(mesh.boundary))]):
        notes.append(
            f"{WARNING}{len(sorted_unique(seam))} faces touch other cells without sharing their nodes, the first in "
            f"cell {mesh.cell_ids[mesh.boundary[seam[0], 0]]}. That acts as a crack. Unless it is one, {_MERGE}."
        )
    return notes


def _pieces(mesh: Mesh) -> Array:
    """The number of each node's piece."""
    first = np.concatenate([np.repeat(block.nodes[:, 0], block.nodes.shape[1] - 1) for block in mesh.blocks])
    others = np.concatenate([block.nodes[:, 1:].ravel() for block in mesh.blocks])
    graph = sparse.coo_array((np.ones(len(first), dtype=bool), (first, others)), shape=(len(mesh.points),) * 2)
    return connected_components(graph, directed=False)[1]


def _surface_nodes(mesh: Mesh) -> Array:
    return sorted_unique(
        np.concatenate([np.arange(0), *(block.nodes.ravel() for block, _ in mesh.face_blocks(mesh.boundary))])
    )


def _outer_cells(mesh: Mesh) -> Array:
    """The cells with a node on the surface."""
    outer = np.zeros(len(mesh.points), dtype=bool)
    outer[_surface_nodes(mesh)] = True
    return np.flatnonzero(np.concatenate([outer[block.nodes].any(axis=1) for block in mesh.blocks]))


def _probes(mesh: Mesh, corner: int | None = None) -> Array:
    """A point just outside each boundary face: at its middle, or close to one of its corners."""
    probes = np.empty((len(mesh.boundary), mesh.dimension))
    for block, where in mesh.face_blocks(mesh.boundary):
        coordinates, reference = mesh.points[block.nodes], block.cell.center[None]
        if corner is not None:
            reference = _INSET * reference + (1 - _INSET) * block.cell.shape.corners[corner % block.cell.corner_count]
        foot = block.cell.values(reference)[0] @ coordinates
        if mesh.dimension == 1:
            outward = foot - mesh.cell_centers[mesh.boundary[where, 0]]
        else:
            tangents = jacobians(coordinates, block.cell.gradients(reference))[:, 0]
            normal = area_vectors(tangents)
            width = np.linalg.norm(tangents, axis=1).min(axis=1) * np.ptp(block.cell.shape.corners)
            outward = normal * (width / np.maximum(np.linalg.norm(normal, axis=1), 1e-300))[:, None]
        probes[where] = foot + _GAP * outward
    return probes


def _twins(mesh: Mesh, piece: Array) -> Array:
    """One node for each place where nodes of different pieces coincide."""
    nodes = _surface_nodes(mesh)
    pairs = nodes[KDTree(mesh.points[nodes]).query_pairs(_COINCIDENT * mesh.diameter, output_type="ndarray")]
    pairs = pairs[piece[pairs[:, 0]] != piece[pairs[:, 1]]]
    return np.setdiff1d(pairs[:, 0], pairs[:, 1])
