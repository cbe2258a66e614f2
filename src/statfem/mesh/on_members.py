"""Where points lie in trusses, beams and shells, which have a thickness around their cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.mesh.members import SHELL, Members, in_space, unit
from statfem.mesh.mesh import Mesh
from statfem.mesh.nearest import candidates, closest
from statfem.mesh.patches import SMOOTH
from statfem.mesh.shapes import Tube

# Each face's local axis, and the end of it.
FACES = {"top": (2, 1), "bottom": (2, 0), "left": (1, 1), "right": (1, 0), "middle": None}
_ALIKE = 0.05  # of a section's size


class MemberHits(NamedTuple):
    point: Array
    cell: Array
    reference: Array
    offset: Array
    gap: Array
    contested: Array  # whether the point lies on the nodes of another member too


class _Candidates(NamedTuple):
    point: Array
    cell: Array
    reference: Array
    offset: Array
    gap: Array
    to_surface: Array
    to_nodes: Array
    size: Array
    direction: Array


def bounds_of(members: Members) -> Array:
    """Of the material about the centroid or middle surface: (member, low or high, local axis)."""
    bounds = np.multiply.outer(np.nan_to_num(members.thickness), [[0, 0, -0.5], [0, 0, 0.5]])
    for shape, rows in members.by_profile():
        bounds[rows, :, 1:] = shape.outline.min(axis=0), shape.outline.max(axis=0)
    return bounds


def member_hits(mesh: Mesh, points: Array, tolerance: float) -> MemberHits:
    """A member reaches as far as the box around its section and its nodes. Where several hold a point, it belongs to
    the one whose nodes or surface it is nearest to, and to those that continue that one."""
    found = _Candidates(*map(np.concatenate, zip(*_candidates(mesh, points, tolerance), strict=True)))
    point, cell, size, step = found.point, found.cell, found.size, 1e-7 * mesh.diameter
    outside, nearness = np.round(found.gap / step), np.minimum(found.to_surface, found.to_nodes)
    order = np.lexsort((cell, found.to_surface, np.round(nearness / step), outside, point))
    best = order[np.searchsorted(point[order], point)]
    is_shell = np.isin(cell, mesh.cells_of(SHELL))
    alike = (is_shell == is_shell[best]) & (np.abs(np.vecdot(found.direction, found.direction[best])) > SMOOTH)
    alike &= (np.abs(size - size[best]) <= 1e-6 * size) & (np.abs(nearness - nearness[best]) <= _ALIKE * size)
    holding = (found.gap <= tolerance) & (outside <= outside[best] + 1)
    contested = np.isin(point, point[holding & ~alike & (found.to_nodes <= nearness[best] + step)])
    kept = order[(alike & holding)[order]]
    gaps = np.where(found.gap[best] <= 1e-9 * mesh.diameter, 0, found.gap[best])
    return MemberHits(point[kept], cell[kept], found.reference[kept], found.offset[kept], gaps[kept], contested[kept])


def _candidates(mesh: Mesh, points: Array, tolerance: float) -> Iterator[_Candidates]:
    none, empty, vectors = np.arange(0), np.zeros(0), np.zeros((0, 3))
    yield _Candidates(none, none, np.zeros((0, mesh.dimension)), vectors, empty, empty, empty, empty, vectors)
    for block, span in mesh.member_spans():
        members, coordinates = mesh.members_of(span), mesh.points[block.nodes]
        bounds, thin = bounds_of(members), [2] if block.form == SHELL or mesh.dimension == 2 else [1, 2]
        low, high = np.minimum(bounds[:, 0], -members.offset), np.maximum(bounds[:, 1], -members.offset)
        reach = np.linalg.norm(high - low, axis=1)
        for point, member in candidates(coordinates, block.cell, points, tolerance + reach.max()):
            reference, _ = closest(block.cell, coordinates[member], points[point])
            away = points[point] - np.einsum("hn,hna->ha", block.cell.values(reference), coordinates[member])
            local = np.einsum("hla,ha->hl", members.axes[member], in_space(away)) - members.offset[member]
            offset = np.clip(local, low[member], high[member])
            yield _Candidates(
                point,
                span.start + member,
                np.pad(reference, ((0, 0), (0, mesh.dimension - reference.shape[1]))),
                offset,
                gap=np.linalg.norm(local - offset, axis=1),
                to_surface=np.abs(offset[:, None] - bounds[member])[:, :, thin].min(axis=(1, 2)),
                to_nodes=np.linalg.norm(away, axis=1),
                size=reach[member],
                direction=members.axes[member, 2 if block.form == SHELL else 0],
            )


def member_normals(mesh: Mesh, cells: Array, offset: Array) -> Array:
    """Outward, of the surface that is nearest. Zero on a line's axis."""
    members = mesh.members_of(cells)
    local = np.outer(np.where(offset[:, 2] < 0, -1.0, 1.0), [0, 0, 1])
    for shape, rows in members.by_profile():
        at, corners = offset[rows, 1:], shape.outline
        sides = np.roll(corners, -1, axis=0) - corners
        corners, sides = corners[sides.any(axis=1)], sides[sides.any(axis=1)]
        along = np.clip(np.vecdot(at[:, None] - corners, sides) / np.vecdot(sides, sides), 0, 1)
        nearest = np.linalg.norm(corners + along[..., None] * sides - at[:, None], axis=2).argmin(axis=1)
        outward = at if isinstance(shape, Tube) else sides[nearest, ::-1] * [1, -1]
        with np.errstate(invalid="ignore"):
            local[rows, 1:] = np.where(
                np.linalg.norm(at, axis=1, keepdims=True) > 1e-6 * np.abs(corners).max(), unit(outward), 0
            )
    return np.einsum("hl,hla->ha", local, members.axes)[:, : mesh.dimension]


def face_offsets(members: Members, face: str) -> Array:
    """Of the middle of a face: (member, local axis). The sides of a beam lie at the height of its centroid."""
    offset, side = np.zeros((len(members), 3)), FACES[face]
    if side is None:
        return offset
    axis, end = side
    offset[:, axis] = bounds_of(members)[:, end, axis]
    for shape, rows in members.by_profile() if axis == 1 else ():
        level = shape.fibres[np.abs(shape.fibres[:, 1]) <= 1e-9 * np.abs(shape.outline).max(), 0]
        offset[rows, 1] = (level.max() if end else level.min()) or offset[rows, 1]
    return offset
