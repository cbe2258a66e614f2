"""Find the cells that hold given points, or the nearest place on the surface."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from statfem.arrays import Array, Sparse, chunks
from statfem.mesh.cells import Cell
from statfem.mesh.geometry import area_vectors, cofactors, determinants
from statfem.mesh.mesh import Mesh

SNAP_FRACTION = 1e-3  # of the mesh's diameter: the default distance within which a point snaps to it
_INSIDE = 1e-9  # in reference coordinates


@dataclass(frozen=True, eq=False)
class Location:
    """Where points lie. A point on a face, edge or node has one hit in each cell that meets there."""

    mesh: Mesh
    point: Array  # (hit,)
    cell: Array  # (hit,)
    reference: Array  # (hit, axis)
    distance: Array  # (point,): zero inside, positive where snapped, infinite where not found

    @property
    def found(self) -> Array:
        return np.isfinite(self.distance)

    def interpolation(self) -> Sparse:
        """The matrix from nodal values to values at the points: (point, node)."""
        return self._matrix(None)

    def derivative(self, axis: int) -> Sparse:
        """The matrix from nodal values to their derivative along `axis`, averaged over the hits."""
        return self._matrix(axis)

    def _matrix(self, axis: int | None) -> Sparse:
        shape = (len(self.distance), len(self.mesh.points))
        share = 1 / np.bincount(self.point, minlength=shape[0])[self.point]
        matrix = sparse.csr_array(shape)
        for cell, where, nodes in self.mesh.split(self.cell):
            if axis is None:
                weights = cell.values(self.reference[where])
                weights[np.abs(weights) < 1e-13] = 0
            else:
                gradients = cell.gradients(self.reference[where])
                jacobian = self.mesh.points[nodes].transpose(0, 2, 1) @ gradients
                inverse = cofactors(jacobian)[:, axis] / determinants(jacobian)[:, None]
                weights = np.einsum("hnr,hr->hn", gradients, inverse)
            rows = np.repeat(self.point[where], nodes.shape[1])
            matrix += sparse.csr_array(((weights * share[where, None]).ravel(), (rows, nodes.ravel())), shape)
        return matrix


def locate(mesh: Mesh, points: Array, tolerance: float | None = None) -> Location:
    """Locate points (point, axis). Those within `tolerance` of the mesh snap to the nearest place on it."""
    tolerance = SNAP_FRACTION * mesh.diameter if tolerance is None else tolerance
    inside = locate_inside(mesh, points)
    hits, distance = [(inside.point, inside.cell, inside.reference)], inside.distance
    outside = np.flatnonzero(distance > 0)
    if len(outside):
        point, face, reference, gap = _nearest_faces(mesh, points[outside], tolerance + 1e-12 * mesh.diameter)
        hits.append((outside[point], face[:, 0], reference))
        distance[outside[point]] = gap
    point, cell, reference = (np.concatenate(part) for part in zip(*hits, strict=True))
    return Location(mesh, point, cell, reference, distance)


def locate_inside(mesh: Mesh, points: Array) -> Location:
    """As `locate`, but no point snaps."""
    hits = [(np.arange(0), np.arange(0), np.zeros((0, mesh.dimension)))]
    distance = np.full(len(points), np.inf)
    for block, span in mesh.spans():
        for point, cell in _candidates(mesh.points[block.nodes], block.cell, points, 0.0):
            coordinates = mesh.points[block.nodes[cell]]
            reference, gap = _invert(block.cell, coordinates, points[point])
            size = np.ptp(coordinates, axis=1).max(axis=1)
            inside = (block.cell.excess(reference) <= _INSIDE) & (gap <= _INSIDE * size)
            hits.append((point[inside], span.start + cell[inside], reference[inside]))
            distance[point[inside]] = 0
    point, cell, reference = (np.concatenate(part) for part in zip(*hits, strict=True))
    return Location(mesh, point, cell, reference, distance)


def surface_normals(mesh: Mesh, points: Array, tolerance: float) -> Array:
    """The outward unit normal of a 3D mesh at points on its surface; NaN further than `tolerance` from it."""
    point, faces, reference, _ = _nearest_faces(mesh, points, tolerance + 1e-12 * mesh.diameter)
    total = np.zeros_like(points)
    for cell, where, nodes in mesh.split(faces[:, 0]):
        corners = cell.nodes[np.array([side[:3] for side in cell.shape.sides])[faces[where, 1]]]
        sides = area_vectors((corners[:, 1:3] - corners[:, :1]).transpose(0, 2, 1))
        jacobian = mesh.points[nodes].transpose(0, 2, 1) @ cell.gradients(reference[where])
        normals = np.einsum("hij,hj->hi", cofactors(jacobian), sides)
        np.add.at(total, point[where], normals / np.linalg.norm(normals, axis=1, keepdims=True))
    with np.errstate(invalid="ignore"):
        return total / np.linalg.norm(total, axis=1, keepdims=True)


def _nearest_faces(mesh: Mesh, points: Array, tolerance: float) -> tuple[Array, Array, Array, Array]:
    """Hits on the boundary: the point, the face, the reference position in its cell, and the distance."""
    hits = [(np.arange(0), mesh.boundary[:0], np.zeros((0, mesh.dimension)), np.zeros(0))]
    for cell, where, nodes in mesh.split(mesh.boundary[:, 0]):
        for kind, rows, local in cell.split_sides(mesh.boundary[where, 1]):
            coordinates = mesh.points[np.take_along_axis(nodes[rows], local, axis=1)]
            for point, face in _candidates(coordinates, kind, points, tolerance):
                on_face, gap = _closest(kind, coordinates[face], points[point])
                reference = np.einsum("hn,hnr->hr", kind.values(on_face), cell.nodes[local[face]])
                hits.append((point, mesh.boundary[where[rows][face]], reference, gap))
    point, face, reference, gap = (np.concatenate(part) for part in zip(*hits, strict=True))
    least = np.full(len(points), np.inf)
    np.minimum.at(least, point, gap)
    keep = (gap <= tolerance) & (gap <= least[point] + 1e-12 * mesh.diameter)
    return point[keep], face[keep], reference[keep], gap[keep]


def _candidates(coordinates: Array, cell: Cell, points: Array, margin: float) -> Iterator[tuple[Array, Array]]:
    """Pairs (point, cell) whose bounding box holds the point, from one k-d tree for each size of cell."""
    low, high = coordinates.min(axis=1), coordinates.max(axis=1)
    # A curved cell bulges past its nodes, by no more than a few times their offset from the straight cell.
    straight = cell.linear.values(cell.nodes) @ coordinates[:, : cell.corner_count]
    bulge = 2 * np.abs(coordinates - straight).max(axis=1)
    half = (high - low) / 2 * (1 + 1e-8) + bulge + margin + 1e-12 * np.abs(high).max()
    center, reach = (low + high) / 2, half.max(axis=1)
    sizes = np.floor(np.log2(np.maximum(reach, 1e-300)))
    for size in np.unique(sizes):
        cells = np.flatnonzero(sizes == size)
        tree = KDTree(center[cells])
        for part in chunks(len(points), 4096):
            pairs = KDTree(points[part]).sparse_distance_matrix(
                tree, reach[cells].max(), p=np.inf, output_type="ndarray"
            )
            point, near = part.start + pairs["i"], cells[pairs["j"]]
            keep = (np.abs(points[point] - center[near]) <= half[near]).all(axis=1)
            if keep.any():
                yield point[keep], near[keep]


def _invert(cell: Cell, coordinates: Array, targets: Array) -> tuple[Array, Array]:
    """Gauss-Newton for the reference position nearest to each target, and the distance that is left."""
    targets, coordinates = targets - coordinates[:, 0], coordinates - coordinates[:, :1]
    reference = np.tile(cell.center, (len(targets), 1))
    active = np.arange(len(targets) if cell.dimension else 0)
    for _ in range(40):
        if not len(active):
            break
        here, nodes = reference[active], coordinates[active]
        gap = targets[active] - np.einsum("hn,hna->ha", cell.values(here), nodes)
        jacobian = nodes.transpose(0, 2, 1) @ cell.gradients(here)
        if jacobian.shape[1] != jacobian.shape[2]:
            gap, jacobian = np.einsum("har,ha->hr", jacobian, gap), jacobian.transpose(0, 2, 1) @ jacobian
        with np.errstate(all="ignore"):
            step = np.einsum("har,ha->hr", cofactors(jacobian), gap) / determinants(jacobian)[:, None]
        step = np.nan_to_num(step, nan=0.0, posinf=0.0, neginf=0.0)
        # Short steps inside a box keep the iteration off the false roots of a curved cell's extension.
        step /= np.maximum(1, 2 * np.abs(step).max(axis=1, keepdims=True))
        reference[active] = np.clip(here + step, cell.shape.corners.min(axis=0) - 0.1, 1.1)
        active = active[np.abs(reference[active] - here).max(axis=1) > 1e-12]
    gap = targets - np.einsum("hn,hna->ha", cell.values(reference), coordinates)
    return reference, np.linalg.norm(gap, axis=1)


def _closest(cell: Cell, coordinates: Array, targets: Array) -> tuple[Array, Array]:
    """As `_invert`, but confined to the cell: what falls outside moves to the nearest of its sides."""
    reference, gap = _invert(cell, coordinates, targets)
    outside = np.flatnonzero(cell.excess(reference) > 0)
    gap[outside] = np.inf
    for kind in cell.face_kinds if len(outside) else ():
        for side in kind.nodes:
            on_side, distance = _closest(kind.cell, coordinates[outside][:, side], targets[outside])
            better = distance < gap[outside]
            reference[outside[better]] = kind.cell.values(on_side[better]) @ cell.nodes[side]
            gap[outside[better]] = distance[better]
    return reference, gap
