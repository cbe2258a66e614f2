"""What can be seen of a mesh, as triangles and straight segments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.mesh.members import BEAM, SHELL, STATIONS, TRUSS, in_space
from statfem.mesh.mesh import Block, Mesh

# By a face's number of nodes.
_TRIANGLES = {
    3: [[0, 1, 2]],
    4: [[0, 1, 2], [0, 2, 3]],
    6: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    8: [[0, 4, 7], [4, 1, 5], [5, 2, 6], [6, 3, 7], [4, 5, 7], [5, 6, 7]],
    9: [[0, 4, 8], [4, 1, 8], [1, 5, 8], [5, 2, 8], [2, 6, 8], [6, 3, 8], [3, 7, 8], [7, 0, 8]],
}
_SEGMENTS = {2: [[0, 1]], 3: [[0, 2], [2, 1]]}
_SHARP = np.cos(np.radians(35))


@dataclass(frozen=True, eq=False)
class Skin:
    """A node has a vertex for each part that meets there, so a field may jump between parts. A truss or beam has one at
    each of its stations. Those come last.

    Attributes:
        ends: (vertex, 2), the nodes between which it lies, at a `share` of the way.
        vertex_cells, triangle_cells, segment_cells: a cell that each belongs to.
    """

    points: Array
    ends: Array
    share: Array
    vertex_cells: Array
    triangles: Array
    triangle_cells: Array
    segments: Array
    segment_cells: Array

    @staticmethod
    def of(mesh: Mesh, parts: Array | None = None) -> "Skin":
        parts = np.zeros(mesh.cell_count, dtype=int) if parts is None else parts
        table, count = _SEGMENTS if mesh.dimension == 1 else _TRIANGLES, int(parts.max()) + 1
        corners, owners = [np.zeros((0, 2 if mesh.dimension == 1 else 3), dtype=int)], [np.arange(0)]
        for block, cells in faces_of(mesh):
            pieces = np.array(table[block.nodes.shape[1]])
            corners.append(block.nodes[:, pieces].reshape(-1, pieces.shape[1]))
            owners.append(np.repeat(cells, len(pieces)))
        nodes, cells = np.vstack(corners), np.concatenate(owners)
        codes, first, shapes = np.unique(nodes * count + parts[cells, None], return_index=True, return_inverse=True)

        lines, stations = mesh.cells_of(TRUSS, BEAM), len(STATIONS)
        ends = np.vstack([np.repeat(codes[:, None] // count, 2, axis=1), np.repeat(line_nodes(mesh), stations, axis=0)])
        share = np.r_[np.zeros(len(codes)), np.tile((1 + STATIONS) / 2, len(lines))]
        starts = len(codes) + np.arange(len(lines) * stations).reshape(-1, stations)[:, :-1].reshape(-1, 1)
        faces, segments = (shapes.reshape(nodes.shape), cells), (starts + np.arange(2), np.repeat(lines, stations - 1))
        if mesh.dimension == 1:
            faces, segments = (np.zeros((0, 3), dtype=int), np.arange(0)), faces
        owner = np.r_[cells[first // nodes.shape[1]], np.repeat(lines, stations)]
        return Skin(_between(mesh.points, ends, share), ends, share, owner, *faces, *segments)

    def at_vertices(self, nodal: Array) -> Array:
        return _between(nodal, self.ends, self.share)

    def nearest(self, point: Array) -> int:
        return int(np.square(self.points - point).sum(axis=1).argmin())

    @cached_property
    def normals(self) -> Array:
        """Of the triangles, with three components and a length of twice their area. A solid's point outwards."""
        first, second, third = in_space(self.points)[self.triangles.T]
        return np.cross(second - first, third - first)

    @cached_property
    def outline(self) -> Array:
        """The edges (edge, 2) at which the triangles end, fold sharply or branch."""
        edges = np.sort(self.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1).astype(np.int64)
        _, first, which, counts = np.unique(
            edges @ [len(self.points), 1], return_index=True, return_inverse=True, return_counts=True
        )
        units = self.normals / np.maximum(np.linalg.norm(self.normals, axis=1, keepdims=True), 1e-300)
        cosines = np.abs(np.vecdot(np.repeat(units, 3, axis=0), units[first[which] // 3]))
        return edges[first[(counts != 2) | (np.bincount(which, cosines < _SHARP, len(first)) > 0)]]


def faces_of(mesh: Mesh) -> list[tuple[Block, Array]]:
    """The shells and the boundary of a solid in 3D, or else the solid itself, each with its cells."""
    if mesh.dimension == 3:
        faces = [(block, mesh.boundary[where, 0]) for block, where in mesh.face_blocks(mesh.boundary)]
    else:
        faces = [(block, np.r_[span]) for block, span in mesh.solid.spans()]
    return faces + [(block, np.r_[span]) for block, span in mesh.spans() if block.form == SHELL]


def line_nodes(mesh: Mesh) -> Array:
    """Of the trusses and beams: (line, end)."""
    return np.vstack([np.zeros((0, 2), dtype=int), *(each.nodes for each in mesh.blocks if each.form in (TRUSS, BEAM))])


def _between(nodal: Array, ends: Array, share: Array) -> Array:
    first, second = nodal[ends.T]
    return first + share.reshape(-1, *[1] * (nodal.ndim - 1)) * (second - first)
