"""How thick a part is near given points. In 2D that is its width in the plane."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from statfem.arrays import Array, chunks
from statfem.mesh.surface import Surface

_PAIRS = 4e7  # of a ray and a face: bounds the time
_BATCH = 200_000
_OPPOSITE = np.cos(np.radians(40))  # walls at a wider angle form a corner, and have no thickness between them


def local_thickness(surface: Surface, points: Array) -> Array:
    """That of the thinnest wall nearby. A wall counts as no thinner than twice its distance from the point."""
    faces = _sample(surface, points)
    depths, opposite = _depths(surface, faces)
    walls = np.where(opposite, depths, depths[np.isfinite(depths)].max(initial=0))
    parts = chunks(len(points), _BATCH // len(faces) + 1)
    return np.concatenate(
        [np.maximum(walls, 2 * cdist(points[part], surface.centers[faces])).min(axis=1) for part in parts]
    )


def _sample(surface: Surface, points: Array) -> Array:
    """The faces to measure from. Of very many, those near the points are sampled most densely."""
    count = len(surface.centers)
    rays = max(500, int(_PAIRS / count))
    if rays >= count:
        return np.arange(count)
    nearest = np.argsort(KDTree(points).query(surface.centers)[0], kind="stable")
    offset = max(rays, len(points))
    return nearest[np.unique((np.geomspace(offset, offset + count - 1, rays) - offset).astype(int))]


def _depths(surface: Surface, faces: Array) -> tuple[Array, Array]:
    """How far the inward normal of each face runs in the material, and whether it leaves by an opposite wall.
    Each face stands in the ray's way as the disc around it."""
    centers, normals = surface.centers - surface.centers.mean(axis=0), surface.normals
    heights, reach = np.vecdot(centers, normals), (1.001 * surface.radii) ** 2
    depths, opposite = np.empty(len(faces)), np.empty(len(faces), dtype=bool)
    for part in chunks(len(faces), _BATCH // len(centers) + 1):
        own = faces[part]
        start, direction = centers[own], -normals[own]
        facing = direction @ normals.T
        run = (heights - start @ normals.T) / np.maximum(facing, 1e-3)
        ahead = direction @ centers.T + heights[own, None]
        miss = cdist(start, centers, "sqeuclidean") + run * (run - 2 * ahead)
        run[(facing < 1e-3) | (run <= 1e-9 * surface.mesh.diameter) | (miss > reach)] = np.inf
        hit = np.arange(len(own)), run.argmin(axis=1)
        depths[part], opposite[part] = run[hit], np.isfinite(run[hit]) & (facing[hit] > _OPPOSITE)
    return depths, opposite
