"""Where points lie in trusses, beams and shells, which have a thickness around their cells."""

from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.mesh.members import SHELL, Members, in_space, unit
from statfem.mesh.mesh import Mesh
from statfem.mesh.nearest import candidates, closest
from statfem.mesh.patches import SMOOTH
from statfem.mesh.shapes import Tube

FACES = {
    "top": (2, 1),
    "bottom": (2, 0),
    "left": (1, 1),
    "right": (1, 0),
    "middle": None,
}  # the local axis, and its end
_ALIKE = 0.05  # of a section's size


class MemberHits(NamedTuple):
    point: Array
    cell: Array
    reference: Array
    offset: Array
    gap: Array


def bounds_of(members: Members) -> Array:
    """Of the material about the centroid or middle surface: (member, low or high, local axis)."""
    bounds = np.multiply.outer(np.nan_to_num(members.thickness), [[0, 0, -0.5], [0, 0, 0.5]])
    for shape, rows in members.by_profile():
        bounds[rows, :, 1:] = shape.outline.min(axis=0), shape.outline.max(axis=0)
    return bounds


def member_hits(mesh: Mesh, points: Array, tolerance: float) -> MemberHits:
    """A member reaches as far as the box around its section and its nodes. Where several hold a point, it belongs to
    the one whose surface is nearest, and to those that continue it."""
    empty = np.zeros(0)
    hits = [
        (
            np.arange(0),
            np.arange(0),
            np.zeros((0, mesh.dimension)),
            np.zeros((0, 3)),
            empty,
            empty,
            empty,
            np.zeros((0, 3)),
        )
    ]
    for block, span in mesh.member_spans():
        members, coordinates = mesh.members_of(span), mesh.points[block.nodes]
        bounds = bounds_of(members)
        low, high = np.minimum(bounds[:, 0], -members.offset), np.maximum(bounds[:, 1], -members.offset)
        reach = np.linalg.norm(high - low, axis=1)
        for point, member in candidates(coordinates, block.cell, points, tolerance + reach.max()):
            reference, _ = closest(block.cell, coordinates[member], points[point])
            foot = np.einsum("hn,hna->ha", block.cell.values(reference), coordinates[member])
            local = (
                np.einsum("hla,ha->hl", members.axes[member], in_space(points[point] - foot)) - members.offset[member]
            )
            offset, own = (
                np.clip(local, low[member], high[member]),
                [2] if block.form == SHELL or mesh.dimension == 2 else [1, 2],
            )
            depth = np.abs(offset[:, None] - bounds[member])[:, :, own].min(axis=(1, 2))
            padded = np.pad(reference, ((0, 0), (0, mesh.dimension - reference.shape[1])))
            direction = members.axes[member, 2 if block.form == SHELL else 0]
            gap = np.linalg.norm(local - offset, axis=1)
            hits.append((point, span.start + member, padded, offset, gap, depth, reach[member], direction))
    point, cell, reference, offset, gap, depth, size, direction = map(np.concatenate, zip(*hits, strict=True))
    rounded = np.round(gap / (1e-7 * mesh.diameter))
    order = np.lexsort((cell, depth, rounded, point))
    best = order[np.searchsorted(point[order], point)]
    is_shell = np.isin(cell, mesh.cells_of(SHELL))
    alike = (is_shell == is_shell[best]) & (np.abs(np.vecdot(direction, direction[best])) > SMOOTH)
    alike &= (np.abs(size - size[best]) <= 1e-6 * size) & (np.abs(depth - depth[best]) <= _ALIKE * size)
    kept = order[(alike & (gap <= tolerance) & (rounded <= rounded[best] + 1))[order]]
    gaps = np.where(gap[best] <= 1e-9 * mesh.diameter, 0, gap[best])
    return MemberHits(point[kept], cell[kept], reference[kept], offset[kept], gaps[kept])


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
