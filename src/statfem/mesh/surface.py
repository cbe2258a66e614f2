"""The faces of a 2D or 3D mesh's boundary, and the angles at which they meet."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.mesh.geometry import area_vectors, jacobians
from statfem.mesh.mesh import Block, Mesh

_SLIGHT = np.radians(20)  # no smaller kink is a corner
_STEEP = np.radians(75)  # any larger one is: a hole has at least five facets
_ALIKE = 0.4  # a kink beside one this many times its size is part of a faceted curve
_INSET = 1e-3  # a quarter-point cell has no tangent at its very corner


@dataclass(frozen=True, eq=False)
class Surface:
    """Faces are those of `mesh.boundary`. A ridge is where two meet: a node in 2D, and an edge in 3D.

    Attributes:
        face_nodes: ones at (face, node).
        centers, normals: (face, axis). Normals point outward.
        radii: from each face's centre to its furthest node.
        ridge_nodes: (ridge, node).
        ridge_faces: (ridge, 2).
        ridge_normals, ridge_tangents: of both faces, at the ridge: (ridge, 2, axis). Tangents point away from it.
        angles: within the material: π where it is flat, and 2π at a crack's tip or where two cells hinge.
    """

    mesh: Mesh
    face_nodes: Sparse
    centers: Array
    normals: Array
    radii: Array
    ridge_nodes: Array
    ridge_faces: Array
    ridge_normals: Array
    ridge_tangents: Array
    angles: Array

    @staticmethod
    def of(mesh: Mesh) -> "Surface":
        blocks = list(mesh.face_blocks(mesh.boundary))
        centers, normals, radii = _joined(_discs(mesh, block) for block, _ in blocks)
        nodes, faces, outward, along = _joined(_rims(mesh, block, where) for block, where in blocks)
        ends = np.sort(nodes[:, : mesh.dimension - 1], axis=1)
        keys = ends[:, 0] * len(mesh.points) + ends[:, -1]
        order = np.argsort(keys, kind="stable")
        first = np.flatnonzero(np.diff(keys[order]) == 0)
        pairs = np.column_stack([order[first], order[first + 1]])
        outward, along, faces = outward[pairs], along[pairs], faces[pairs]
        angles = np.arctan2(-np.vecdot(along[:, 1], outward[:, 0]), np.vecdot(along[:, 1], along[:, 0])) % (2 * np.pi)
        cells, closed = mesh.boundary[faces, 0], np.cos(angles) > 1 - 1e-4
        angles[closed] = 2 * np.pi * (cells[closed, 0] != cells[closed, 1])
        _, ridge, counts = np.unique(keys[pairs[:, 0]], return_inverse=True, return_counts=True)
        angles[counts[ridge] > 1] = 2 * np.pi
        members = incidence([block.nodes for block, _ in blocks], len(mesh.points))
        return Surface(mesh, members, centers, normals, radii, nodes[pairs[:, 0]], faces, outward, along, angles)

    def are_corners(self, kinks: Array) -> Array:
        """Which of these inward turns, one for each ridge, are corners and not the facets of a hole or fillet."""
        at_nodes = np.zeros(len(self.mesh.points))
        mirrored = 2 * self.angles - np.pi  # where a faceted curve ends on a plane of symmetry
        np.maximum.at(at_nodes, self.ridge_nodes, np.where(mirrored <= _STEEP, mirrored, self.angles - np.pi)[:, None])
        unsure = np.flatnonzero((kinks > _SLIGHT) & (kinks <= _STEEP))
        around = sparse.coo_array(self.face_nodes[self.ridge_faces[unsure].ravel()])
        ridge = unsure[around.row // 2]
        apart = (self.ridge_nodes[ridge] != around.col[:, None]).all(axis=1)
        beside = np.zeros(len(kinks))
        np.maximum.at(beside, ridge[apart], at_nodes[around.col[apart]])
        return (kinks > _SLIGHT) & (beside < _ALIKE * kinks)


def incidence(parts: Iterable[Array], node_count: int) -> Sparse:
    """Ones at (row, node), for the rows of nodes of each part in turn."""
    parts = list(parts)
    starts = np.concatenate([[0], *(np.full(len(part), part.shape[1]) for part in parts)]).cumsum()
    nodes = np.concatenate([np.arange(0), *(part.ravel() for part in parts)])
    return sparse.csr_array((np.ones(len(nodes)), nodes, starts), (len(starts) - 1, node_count))


def _discs(mesh: Mesh, block: Block) -> tuple[Array, ...]:
    coordinates, middle = mesh.points[block.nodes], block.cell.center[None]
    centers = block.cell.values(middle) @ coordinates
    normals = _unit(area_vectors(jacobians(coordinates, block.cell.gradients(middle))))
    return centers[:, 0], normals[:, 0], np.linalg.norm(coordinates - centers, axis=2).max(axis=1)


def _rims(mesh: Mesh, block: Block, faces: Array) -> tuple[Array, ...]:
    """For each side of each face: its nodes, the face, and the face's normal and tangent there."""
    cell, (rim,) = block.cell, block.cell.face_kinds
    sides = rim.nodes
    corners = cell.nodes[sides[:, : cell.dimension]]
    inward = cell.center - corners.mean(axis=1)
    jacobian = jacobians(mesh.points[block.nodes], cell.gradients(cell.center - (1 - _INSET) * inward))
    tangents = np.einsum("fsar,sr->fsa", jacobian, inward)
    if cell.dimension == 2:
        ridge = _unit(np.einsum("fsar,sr->fsa", jacobian, corners[:, 1] - corners[:, 0]))
        tangents -= np.vecdot(tangents, ridge)[..., None] * ridge
    normals, tangents = (_unit(each).reshape(-1, mesh.dimension) for each in (area_vectors(jacobian), tangents))
    return block.nodes[:, sides].reshape(-1, sides.shape[1]), np.repeat(faces, len(sides)), normals, tangents


def _joined(parts: Iterable[tuple[Array, ...]]) -> list[Array]:
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
