"""Cells that share corners, and yet do not fit together."""

import numpy as np

from statfem.arrays import Array
from statfem.errors import listing
from statfem.mesh.mesh import WARNING, Block, Mesh, sorted_unique


def joint_notes(mesh: Mesh) -> list[str]:
    """The cells must be oriented."""
    notes = []
    if len(cells := _split_edges(mesh)):
        notes.append(
            f"{WARNING}Cells {listing(mesh.cell_ids[cells].tolist())} share the ends of an edge, but not its midside "
            "node. That acts as a crack. Unless it is one, merge the nodes there."
        )
    if len(cells := _overlaps(mesh)):
        notes.append(
            f"{WARNING}Cells {listing(mesh.cell_ids[cells].tolist())} overlap: they lie on the same side of a face "
            "that they share. Their stiffness adds up there. Delete the surplus cells, or remesh."
        )
    return notes


def _split_edges(mesh: Mesh) -> Array:
    """The cells with an edge whose ends have another midside node in another cell."""
    parts = [np.zeros((0, 3), dtype=np.int64)]
    for block, span in mesh.spans():
        if block.cell.order == 2:
            first, second, middle = block.nodes[:, block.cell.edges].reshape(-1, 3).T
            ends = np.minimum(first, second) * len(mesh.points) + np.maximum(first, second)
            cells = np.repeat(np.arange(span.start, span.stop), len(block.cell.edges))
            parts.append(np.column_stack([ends, middle, cells]))
    ends, middle, cells = np.concatenate(parts).T
    pairs = _equal_pairs(ends)
    return sorted_unique(cells[pairs[middle[pairs[:, 0]] != middle[pairs[:, 1]]]])


def _overlaps(mesh: Mesh) -> Array:
    """Neighbours see their common face from opposite sides. These cells see one from the same side."""
    turns = np.empty((len(mesh.faces), 3), dtype=np.int64)
    for block, where in mesh.face_blocks(mesh.faces):
        turns[where] = _turns(block, mesh.faces[where, 1])
    count = len(mesh.points)
    pairs = _equal_pairs(turns @ np.array([count**2, count, 1]))  # which may overflow, so the pairs are compared
    return sorted_unique(mesh.faces[pairs[(turns[pairs[:, 0]] == turns[pairs[:, 1]]).all(axis=1)], 0])


def _turns(faces: Block, sides: Array) -> Array:
    """Three numbers for each face that tell both it and the way it faces."""
    corners = faces.nodes[:, : faces.cell.corner_count]
    if faces.cell.dimension == 0:
        return np.column_stack([corners, corners, sides])
    if faces.cell.dimension == 1:
        return corners[:, [0, 1, 1]]
    around_least = (corners.argmin(axis=1)[:, None] + np.array([-1, 0, 1])) % faces.cell.corner_count
    return np.take_along_axis(corners, around_least, axis=1)


def _equal_pairs(codes: Array) -> Array:
    """The positions of equal codes, each with the next: (pair, 2)."""
    order = np.argsort(codes)
    same = np.flatnonzero(np.diff(codes[order]) == 0)
    return np.column_stack([order[same], order[same + 1]])
