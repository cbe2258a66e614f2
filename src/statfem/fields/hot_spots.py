"""The structural stress at a clamped edge, extrapolated along the free surface from beyond the clamp's own peak."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from statfem.arrays import Array
from statfem.fields.singularities import Singularity
from statfem.mesh.locate import locate
from statfem.mesh.mesh import Mesh
from statfem.mesh.surface import Surface, incidence
from statfem.mesh.thickness import local_thickness

MAX_SPOTS = 200

_PROBES = 5
_FIRST, _SPAN = 0.4, 0.6  # in local thicknesses: the usual hot-spot rule reads at 0.4 and 1.0
_SHORTEST = 0.5  # how far those may shrink before a feature
_CELLS = 1.5  # how many cells lie before the first probe, given room: the first cell's error reaches into the second
_CLEAR = 0.6  # probes cover this share of the way to a feature, or stop one thickness short of it
_SLOPE = np.sin(np.radians(20))  # a face at a larger angle to a path is a feature, and not a taper
_LIFT, _DRIFT = 0.1, 0.25  # of a probe's distance: from where it drops to the surface, and how far off it may land


class HotSpots(NamedTuple):
    """The stress tensor at a position is the weighted sum of the nodal stress tensors interpolated at its probes.

    Attributes:
        positions: (spot, axis). One appears twice if the surface runs on from it in two directions.
        probes: (spot, probe, axis).
        weights: (spot, probe).
    """

    positions: Array
    probes: Array
    weights: Array


class _Paths(NamedTuple):
    """Straight lines that leave the edge along a face. `normals` are that face's, and `backs` the other's."""

    starts: Array
    directions: Array
    normals: Array
    backs: Array
    faces: Array

    def take(self, which: Array) -> "_Paths":
        return _Paths(*(each[which] for each in self))


def hot_spots(mesh: Mesh, singularity: Singularity, others: Sequence[Singularity] = ()) -> HotSpots:
    """Only a clamped edge has any, and only where the surface runs on plainly. The mesh shows holes, steps and
    corners, but not loads or supports: probes also keep out of the zones of `others`, which may list this one too."""
    none = HotSpots(mesh.points[:0], np.zeros((0, _PROBES, mesh.dimension)), np.zeros((0, _PROBES)))
    if singularity.kind != "clamped edge":
        return none
    surface = Surface.of(mesh)
    paths = _paths(surface, singularity.nodes)
    if not len(paths.starts):
        return none
    paths = paths.take(_spread(paths.starts + 1e-3 * mesh.diameter * paths.directions, 1e-4 * mesh.diameter))
    distances, fit = _distances(surface, paths)
    if not fit.any():
        return none
    paths, distances = paths.take(fit), distances[fit]
    zones = [each.zone for each in others if each is not singularity]
    probes, sound = _probes(mesh, paths, distances, singularity.nodes, np.concatenate([np.arange(0), *zones]))
    return HotSpots(paths.starts[sound], probes[sound], _weights(distances[sound]))


def _paths(surface: Surface, nodes: Array) -> _Paths:
    """From each node of the edge's ridges, along each of their faces that is not known to be held."""
    edge = np.asarray(np.isin(surface.ridge_nodes, nodes).all(axis=1))
    ridge, side = np.nonzero(edge[:, None] & ~_held(surface, edge)[surface.ridge_faces])
    starts = surface.mesh.points[surface.ridge_nodes[ridge].ravel()]
    ridge, side = np.repeat([ridge, side], surface.ridge_nodes.shape[1], axis=1)
    normals, faces = surface.ridge_normals, surface.ridge_faces[ridge, side]
    return _Paths(starts, surface.ridge_tangents[ridge, side], normals[ridge, side], normals[ridge, 1 - side], faces)


def _held(surface: Surface, edge: Array) -> Array:
    """A mask of faces. The edge cuts the surface into patches: of two that meet at an angle, the smaller is held."""
    joints = incidence([surface.ridge_faces[~edge]], len(surface.radii))
    count, patch = connected_components(joints.T @ joints, directed=False)
    sizes = np.bincount(patch, surface.radii ** (surface.mesh.dimension - 1))
    pairs = patch[surface.ridge_faces[edge & (np.cos(surface.angles) > -0.9)]]
    held = np.zeros(count, dtype=bool)
    held[pairs[sizes[pairs] < sizes[pairs[:, ::-1]]]] = True
    return held[patch]


def _spread(points: Array, tolerance: float) -> Array:
    """At most `MAX_SPOTS` distinct points, each the furthest from those before it, so that corners come early."""
    chosen = [np.linalg.norm(points - points.mean(axis=0), axis=1).argmax()]
    gaps = np.linalg.norm(points - points[chosen[0]], axis=1)
    while len(chosen) < MAX_SPOTS and gaps.max() > tolerance:
        chosen.append(gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(points - points[chosen[-1]], axis=1))
    return np.sort(chosen)


def _distances(surface: Surface, paths: _Paths) -> tuple[Array, Array]:
    """Of the probes along each path, (path, probe), all beyond its first cell; and which paths have room for them."""
    thickness, clearance = local_thickness(surface, paths.starts), _clearance(surface, paths)
    room = np.maximum(_CLEAR * clearance, clearance - thickness)
    members = surface.face_nodes[paths.faces]
    path = np.repeat(np.arange(len(room)), np.diff(members.indptr))
    ahead = np.vecdot(surface.mesh.points[members.indices] - paths.starts[path], paths.directions[path])
    cell = np.maximum.reduceat(ahead, members.indptr[:-1])
    scale = np.clip(room / (_FIRST + _SPAN), _SHORTEST * thickness, thickness)
    span = np.maximum(_SPAN * scale, cell)
    first = np.maximum(_FIRST * scale, np.clip(room - span, cell, _CELLS * cell))
    last = first + np.clip(room - first, np.maximum(_SPAN * scale, cell / 2), span)
    return np.linspace(first, last, _PROBES, axis=1), last <= room * (1 + 1e-6)


def _clearance(surface: Surface, paths: _Paths) -> Array:
    """The distance from each start to the nearest face ahead that stands across the path, other than the clamp's."""
    clearance = np.empty(len(paths.starts))
    for index, (start, direction, back) in enumerate(zip(paths.starts, paths.directions, paths.backs, strict=True)):
        offsets = surface.centers - start
        gaps = np.linalg.norm(offsets, axis=1)
        ahead = (offsets @ direction > 0.05 * gaps) & (np.abs(offsets @ back) > 0.05 * gaps)
        clearance[index] = gaps[ahead & (np.abs(surface.normals @ direction) > _SLOPE)].min(initial=np.inf)
    return clearance


def _probes(mesh: Mesh, paths: _Paths, distances: Array, edge: Array, barred: Array) -> tuple[Array, Array]:
    """The probes on the surface, and the paths whose probes all land well, away from the edge and barred nodes."""
    aims = paths.starts[:, None] + distances[..., None] * paths.directions[:, None]
    lifted = aims + _LIFT * distances[..., None] * paths.normals[:, None]
    location = locate(mesh, lifted.reshape(-1, mesh.dimension), (_LIFT + _DRIFT) * distances.max())
    values = location.interpolation()
    probes = (values @ mesh.points).reshape(aims.shape)
    landed = location.found & (location.distance > 0) & (abs(values[:, barred]).sum(axis=1) == 0)
    near = np.linalg.norm(probes - aims, axis=2) < _DRIFT * distances
    away = KDTree(mesh.points[edge]).query(probes)[0] > (1 - _DRIFT) * distances
    return probes, (landed.reshape(distances.shape) & near & away).all(axis=1)


def _weights(distances: Array) -> Array:
    """The value at zero of the least-squares line."""
    mean = distances.mean(axis=1, keepdims=True)
    offsets = distances - mean
    return 1 / _PROBES - mean * offsets / np.sum(offsets**2, axis=1, keepdims=True)
