"""Motions that nothing resists or depends on: the turning of a hinge's node, and whatever a point is not used for."""

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, added
from statfem.fields.dofs import Dofs
from statfem.mechanics.rows import Rows, stacked
from statfem.mesh.members import BEAM, SHELL
from statfem.mesh.mesh import Mesh

# Beams with a smaller kink are in line. Else their hinge's node would swing far round, and pass no torque.
_STRAIGHT = 1 - np.cos(np.radians(0.1))


def idle_motions(mesh: Mesh, dofs: Dofs, touching: Sparse) -> Rows:
    """`touching` (row, dof) holds those of all supports, relations and springs. Each result has its largest term
    first."""
    width, size = len(dofs.motions), dofs.dimension
    if not mesh.has_members and not len(dofs.points):
        return Rows(np.zeros((0, 1), dtype=int), np.zeros((0, 1)))
    resisted = np.zeros((len(dofs.table), width, width))
    resisted[: dofs.node_count, :size, :size] = np.eye(size)
    resisted[(dofs.table < 0).any(axis=1)] = np.eye(width)
    for block, span in mesh.member_spans():
        if block.form == SHELL:
            resisted[block.nodes] = np.eye(width)
        elif block.form == BEAM:
            members, turns = mesh.members_of(span), np.array(dofs.spatial[size:]) - 3
            kept = ~members.releases[:, :, :, None] * members.axes[:, None][..., turns]
            np.add.at(resisted[:, size:, size:], block.nodes, kept.swapaxes(2, 3) @ kept)

    scale = np.where(np.arange(width) < size, 1, 1 / mesh.diameter)
    joints = np.flatnonzero(np.linalg.eigvalsh(resisted)[:, 0] < _STRAIGHT)
    values, vectors = np.linalg.eigh(resisted[joints])
    resisted[joints] = (vectors * np.where(values < _STRAIGHT, 0, values)[:, None]) @ vectors.swapaxes(1, 2)
    columns = sparse.csc_array(touching)
    parts = [columns[:, dofs.table[joints, motion]] * scale[motion] for motion in range(width)]
    lengths = added(abs(each) for each in parts)
    lengths.data = 1 / np.where(lengths.data > 0, lengths.data, np.inf)
    for first, second in np.ndindex(width, width):
        resisted[joints, first, second] += ((parts[first] * lengths) * (parts[second] * lengths)).sum(axis=0)
    values, vectors = np.linalg.eigh(resisted[joints])
    joint, which = np.nonzero(values < 1e-12 * np.maximum(values[:, -1:], 1))
    directions = np.where(np.abs(vectors[joint, :, which]) > 1e-9, vectors[joint, :, which], 0)
    order = np.argsort(-np.abs(directions), axis=1)
    return Rows(*(np.take_along_axis(each, order, axis=1) for each in (dofs.table[joints[joint]], directions / scale)))


def works_on(rows: Rows, forces: Sparse, length: float, dofs: Dofs) -> Array:
    """For each of the loads (load, dof), the first of these motions that it does work on, or −1."""
    scale = np.where(dofs.axis_of(np.arange(dofs.size)) < dofs.dimension, 1, 1 / length)
    work = sparse.coo_array(forces @ sparse.diags_array(scale**2) @ stacked([rows], dofs.size).T)
    notable, first = np.abs(work.data) > 1e-9 * (abs(forces) @ scale)[work.row], np.full(forces.shape[0], -1)
    first[work.row[notable]] = work.col[notable]
    return first
