"""Find the cells that hold given points, or the nearest place on the surface."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.mesh.geometry import area_vectors, cofactors, determinants
from statfem.mesh.mesh import Mesh
from statfem.mesh.nearest import candidates, closest, invert
from statfem.mesh.on_members import member_hits, member_normals

SNAP_FRACTION = 1e-3  # of the mesh's diameter: the default distance within which a point snaps to it
_INSIDE = 1e-9  # in reference coordinates


@dataclass(frozen=True, eq=False)
class Location:
    """Where points lie. A point on a face, edge or node has one hit in each cell that meets there."""

    mesh: Mesh
    point: Array  # (hit,)
    cell: Array  # (hit,)
    reference: Array  # (hit, axis); a member has zeros for the axes that it lacks
    distance: Array  # (point,): zero inside, positive where snapped, infinite where not found
    offset: Array | None = None  # (hit, local axis): in a member, from its centroid or middle surface

    @property
    def found(self) -> Array:
        return np.isfinite(self.distance)

    @property
    def shares(self) -> Array:
        """Of each hit in its point."""
        return 1 / np.bincount(self.point, minlength=len(self.distance))[self.point]

    @property
    def in_solids(self) -> "Location":
        own = self.cell < self.mesh.solid.cell_count
        return Location(self.mesh, self.point[own], self.cell[own], self.reference[own], self.distance)

    def interpolation(self) -> Sparse:
        """The matrix from nodal values to values at the points: (point, node)."""
        return _matrix(self, None)

    def derivative(self, axis: int) -> Sparse:
        """The matrix from nodal values to their derivative along `axis`, averaged over the hits in solids."""
        return _matrix(self.in_solids, axis)


def _matrix(location: Location, axis: int | None) -> Sparse:
    shape = (len(location.distance), len(location.mesh.points))
    share = location.shares
    matrix = sparse.csr_array(shape)
    for cell, where, nodes in location.mesh.split(location.cell):
        if axis is None:
            weights = cell.values(location.reference[where, : cell.dimension])
            weights[np.abs(weights) < 1e-13] = 0
        else:
            gradients = cell.gradients(location.reference[where])
            jacobian = location.mesh.points[nodes].transpose(0, 2, 1) @ gradients
            inverse = cofactors(jacobian)[:, axis] / determinants(jacobian)[:, None]
            weights = np.einsum("hnr,hr->hn", gradients, inverse)
        rows = np.repeat(location.point[where], nodes.shape[1])
        matrix += sparse.csr_array(((weights * share[where, None]).ravel(), (rows, nodes.ravel())), shape)
    return matrix


def locate(mesh: Mesh, points: Array, tolerance: float | None = None) -> Location:
    """Locate points (point, axis). Those within `tolerance` of the mesh snap to the nearest place on it."""
    tolerance = SNAP_FRACTION * mesh.diameter if tolerance is None else tolerance
    inside = locate_inside(mesh.solid, points)
    hits, distance = [(inside.point, inside.cell, inside.reference)], inside.distance
    outside = np.flatnonzero(distance > 0)
    if len(outside):
        point, face, reference, gap = nearest_faces(mesh, points[outside], tolerance + 1e-12 * mesh.diameter)
        hits.append((outside[point], face[:, 0], reference))
        distance[outside[point]] = gap
    point, cell, reference = (np.concatenate(part) for part in zip(*hits, strict=True))
    if mesh.members is None:
        return Location(mesh, point, cell, reference, distance)
    others = member_hits(mesh, points, tolerance + 1e-12 * mesh.diameter)
    nearer = others.gap < distance[others.point] - 1e-9 * mesh.diameter
    distance[others.point[nearer]] = others.gap[nearer]
    kept = ~np.isin(point, others.point[nearer])
    parts = zip((point, cell, reference, np.zeros((len(point), 3))), others, strict=False)
    point, cell, reference, offset = (np.concatenate([solid[kept], member[nearer]]) for solid, member in parts)
    return Location(mesh, point, cell, reference, distance, offset)


def locate_inside(mesh: Mesh, points: Array) -> Location:
    """As `locate`, but no point snaps."""
    hits = [(np.arange(0), np.arange(0), np.zeros((0, mesh.dimension)))]
    distance = np.full(len(points), np.inf)
    for block, span in mesh.spans():
        for point, cell in candidates(mesh.points[block.nodes], block.cell, points, 0.0):
            coordinates = mesh.points[block.nodes[cell]]
            reference, gap = invert(block.cell, coordinates, points[point])
            size = np.ptp(coordinates, axis=1).max(axis=1)
            inside = (block.cell.excess(reference) <= _INSIDE) & (gap <= _INSIDE * size)
            hits.append((point[inside], span.start + cell[inside], reference[inside]))
            distance[point[inside]] = 0
    point, cell, reference = (np.concatenate(part) for part in zip(*hits, strict=True))
    return Location(mesh, point, cell, reference, distance)


def surface_normals(mesh: Mesh, points: Array, tolerance: float) -> Array:
    """The outward unit normal of a 3D mesh at points on its surface; NaN further than `tolerance` from it."""
    point, faces, reference, _ = nearest_faces(mesh, points, tolerance + 1e-12 * mesh.diameter)
    total = np.zeros_like(points)
    for cell, where, nodes in mesh.split(faces[:, 0]):
        corners = cell.nodes[np.array([side[:3] for side in cell.shape.sides])[faces[where, 1]]]
        sides = area_vectors((corners[:, 1:3] - corners[:, :1]).transpose(0, 2, 1))
        jacobian = mesh.points[nodes].transpose(0, 2, 1) @ cell.gradients(reference[where])
        normals = np.einsum("hij,hj->hi", cofactors(jacobian), sides)
        np.add.at(total, point[where], normals / np.linalg.norm(normals, axis=1, keepdims=True))
    if mesh.members is not None:
        location = locate(mesh, points, tolerance)
        assert location.offset is not None
        own = location.cell >= mesh.solid.cell_count
        total[location.point[own]] = 0
        np.add.at(total, location.point[own], member_normals(mesh, location.cell[own], location.offset[own]))
    with np.errstate(invalid="ignore"):
        return total / np.linalg.norm(total, axis=1, keepdims=True)


def nearest_faces(
    mesh: Mesh, points: Array, tolerance: float, faces: Array | None = None
) -> tuple[Array, Array, Array, Array]:
    """Hits on some faces, or on the boundary: the point, the face, the reference position in its cell, and the
    distance."""
    faces = mesh.boundary if faces is None else faces
    hits = [(np.arange(0), faces[:0], np.zeros((0, mesh.dimension)), np.zeros(0))]
    for cell, where, nodes in mesh.split(faces[:, 0]):
        for kind, rows, local in cell.split_sides(faces[where, 1]):
            coordinates = mesh.points[np.take_along_axis(nodes[rows], local, axis=1)]
            for point, face in candidates(coordinates, kind, points, tolerance):
                on_face, gap = closest(kind, coordinates[face], points[point])
                reference = np.einsum("hn,hnr->hr", kind.values(on_face), cell.nodes[local[face]])
                hits.append((point, faces[where[rows][face]], reference, gap))
    point, face, reference, gap = (np.concatenate(part) for part in zip(*hits, strict=True))
    least = np.full(len(points), np.inf)
    np.minimum.at(least, point, gap)
    keep = (gap <= tolerance) & (gap <= least[point] + 1e-12 * mesh.diameter)
    return point[keep], face[keep], reference[keep], gap[keep]
