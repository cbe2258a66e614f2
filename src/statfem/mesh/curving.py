"""Bend the straight edges of quadratic cells onto the curve that the boundary's corners plainly lie on."""

import numpy as np

from statfem.arrays import Array
from statfem.mesh.geometry import determinants, jacobians
from statfem.mesh.mesh import Mesh

_CORNER = np.radians(31)  # a larger kink is meant
_STRAIGHT = 1e-3  # a smaller one is round-off in a file's coordinates
_LEAST_VOLUME = 0.3  # the share of its Jacobian that a cell keeps everywhere


def curved(mesh: Mesh) -> Array:
    """The points, with the midside nodes of a 2D boundary moved."""
    if mesh.dimension != 2:
        return mesh.points
    edges = np.concatenate([block.nodes for block, _ in mesh.face_blocks(mesh.boundary)])
    shift = np.zeros(mesh.points.shape)
    shift[edges[:, 2]] = _sagittas(mesh.points, edges)
    return mesh.points + _harmless(mesh, shift)


def _sagittas(points: Array, edges: Array) -> Array:
    """κ l² / 8 along the outward normal of each edge of a polygon, with the lesser κ that its two ends suggest."""
    chords = points[edges[:, 1]] - points[edges[:, 0]]
    lengths = np.linalg.norm(chords, axis=1)
    normals = chords[:, ::-1] * [1, -1] / lengths[:, None]
    starting, ending = np.zeros((2, len(points)), dtype=int)
    starting[edges[:, 0]] = ending[edges[:, 1]] = np.arange(len(edges))
    after, before = starting[edges[:, 1]], ending[edges[:, 0]]

    # Of the vertex at the end of each edge, and NaN at a corner.
    kink = np.arctan2(-(normals * chords[after]).sum(axis=1), (chords * chords[after]).sum(axis=1) / lengths)
    kink[np.abs(kink) < _STRAIGHT] = 0
    kink[(np.abs(kink) > _CORNER) | (np.bincount(edges[:, 1])[edges[:, 1]] > 1)] = np.nan
    curvature = 2 * kink / (lengths + lengths[after])

    # A curve has three kinks in a row that turn the same way. Fewer are a taper or a chamfer.
    inside = (kink * kink[before] > 0) & (kink * kink[after] > 0)
    on_curve = inside | inside[before] | inside[after]
    curvature[~on_curve & ~np.isnan(kink)] = 0

    # An edge is straight if its neighbour's bend explains the kink between them, as beside a fillet.
    own, straight = np.full(len(edges), np.nan), np.zeros(len(edges), dtype=bool)
    ends = [(np.arange(len(edges)), after, after), (before, before, before[before])]
    rests = [(2 * kink[vertex] - curvature[beyond] * lengths[other]) / lengths for vertex, other, beyond in ends]
    for (vertex, _, _), rest in zip(ends, rests, strict=True):
        straight |= np.abs(_lesser(curvature[vertex], rest)) <= 0.1 * np.abs(curvature[vertex])
    for (vertex, other, _), rest in zip(ends, rests, strict=True):
        own = _lesser(own, np.where(straight[other], 2 * kink[vertex] / lengths, _lesser(curvature[vertex], rest)))
    own[straight] = 0
    return (np.nan_to_num(own) * lengths**2 / 8)[:, None] * normals


def _lesser(a: Array, b: Array) -> Array:
    """The one nearer to zero, or zero if their signs differ. NaN gives way to the other."""
    return np.where(a * b <= 0, 0, np.where(np.isnan(a) | (np.abs(b) < np.abs(a)), b, a))


def _harmless(mesh: Mesh, shift: Array) -> Array:
    """The shift, with the centres of cells following their edges, and reduced wherever it would squash a cell."""
    for attempt in range(20):
        squashed = []
        for block in mesh.blocks:
            cell, nodes = block.cell, block.nodes[shift[block.nodes].any(axis=(1, 2))]
            if cell.name == "quad9":
                shift[nodes[:, 8]] = shift[nodes[:, 4:8]].sum(axis=1) / 2
            gradients = cell.gradients(np.vstack([cell.nodes, cell.quadrature[0]]))
            old, new = (determinants(jacobians(mesh.points[nodes] + each, gradients)) for each in (0, shift[nodes]))
            squashed.append(nodes[(new < old - (1 - _LEAST_VOLUME) * np.abs(old)).any(axis=1)].ravel())
        if not len(bad := np.concatenate(squashed)):
            return shift
        shift[bad] *= 0.7 if attempt < 8 else 0
    return np.zeros(shift.shape)
