"""Where new sensors could go."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.fields.members.fibres import Fibres
from statfem.mesh.geometry import nodal_normals
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.mesh.on_members import face_offsets
from statfem.mesh.select import Place, cells_among, describe, faces_at, nodes_at
from statfem.sensors.channels import Channels
from statfem.sensors.synthetic import point_channels

_MOST_NODES, _MOST_GAUGE_SITES = 2000, 1200
_ANGLES = np.radians(np.arange(0, 180, 22.5))


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each has the same number of consecutive `channels`. Those at one `site` exclude each other."""

    channels: Channels
    site: Array


def displacement_sites(mesh: Mesh, within: Place | None, components: Sequence[str] | None) -> Candidates:
    """Nodes, which in 3D lie on the surface."""
    nodes = np.arange(len(mesh.points)) if within is None else nodes_at(mesh, within)
    if mesh.dimension == 3:
        surface = np.concatenate(
            [block.nodes.ravel() for block, _ in (*mesh.face_blocks(mesh.boundary), *mesh.member_spans())]
        )
        nodes = np.intersect1d(nodes, surface)
    nodes = nodes[_some(len(nodes), _MOST_NODES, within)]
    return Candidates(point_channels(mesh.points[nodes], components), np.arange(len(nodes)))


def gauge_sites(mesh: Mesh, within: Place | None) -> Candidates:
    """The middles of cells, or in 3D of surface faces, each in eight directions; and the faces of members."""
    cells = np.arange(mesh.cell_count) if within is None else np.flatnonzero(cells_among(mesh, nodes_at(mesh, within)))
    if mesh.dimension == 3:
        points, first, second = _faces(mesh, mesh.boundary if within is None else faces_at(mesh, within))
    else:
        points = mesh.cell_centers[cells[cells < mesh.solid.cell_count]]
        first, second = (np.tile(axis, (len(points), 1)) for axis in np.eye(2)[:, : mesh.dimension])
    points, first, second = np.concatenate([[points, first, second], *_on_members(mesh, cells)], axis=1)
    chosen, angles = _some(len(points), _MOST_GAUGE_SITES, within), _ANGLES[: 1 if mesh.dimension == 1 else None, None]
    directions = np.cos(angles) * first[chosen, None] + np.sin(angles) * second[chosen, None]
    directions = np.where(second[chosen, None].any(axis=2, keepdims=True), directions, first[chosen, None])
    directions = directions.reshape(-1, mesh.dimension)
    blank = point_channels(np.repeat(points[chosen], len(angles), axis=0), ["exx"])
    channels = replace(blank, kind=np.full(len(blank), "gauge"), direction=directions, second=directions)
    return Candidates(channels, np.repeat(np.arange(len(chosen)), len(angles)))


def _faces(mesh: Mesh, faces: Array) -> Array:
    """The middle of each, and two unit tangents. The first follows an axis as closely as it can."""
    result = np.empty((3, len(faces), 3))
    for block, where in mesh.face_blocks(faces):
        corners = mesh.points[block.nodes]
        normal = nodal_normals(corners, block.cell).sum(axis=1)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        axis = np.eye(3)[np.abs(normal).round(6).argmin(axis=1)]
        first = axis - normal * np.sum(axis * normal, axis=1, keepdims=True)
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        result[:, where] = block.cell.values(block.cell.center[None])[0] @ corners, first, np.cross(normal, first)
    return result


def _on_members(mesh: Mesh, cells: Array) -> Iterator[Array]:
    """The same for the middles of their faces. A gauge on a line runs along it, so there is no second tangent."""
    for (own, _, _), _, member in Fibres.of(mesh).split(cells):
        members, form = own.members[member], own.block.form
        reference, axes = np.tile(own.block.cell.center, (len(member), 1)), members.axes[:, :, : mesh.dimension]
        sides = ["left", "right"] if form == BEAM and mesh.dimension == 3 else []
        for face in ["middle"] if form == TRUSS else ["top", "bottom", *sides]:
            points = own.position(member, reference, face_offsets(members, face))
            yield np.array([points, axes[:, 0], axes[:, 1] if form == SHELL else 0 * axes[:, 1]])


def _some(count: int, most: int, within: Place | None) -> Array:
    if not count:
        raise InputError(f"No part of the surface lies at {describe(within or '')}. Widen the region.")
    return np.sort(np.random.default_rng(0).permutation(count)[:most])
