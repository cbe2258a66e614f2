"""The equations of rigid and distributing couplings. They hold for small rotations."""

from collections.abc import Sequence

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.fields.dofs import Dofs, rigid_motions
from statfem.mechanics.loads.forces import with_resultant
from statfem.mechanics.rows import CANNOT_TURN, Rows, stacked
from statfem.mechanics.spread import Spread
from statfem.mesh.mesh import Mesh


def rigid_rows(mesh: Mesh, dofs: Dofs, point: int, joints: Array, motions: Sequence[int]) -> Rows:
    if (dofs.table[point] < 0).any():
        raise InputError(CANNOT_TURN)
    positions, joints = dofs.positions(mesh), joints[joints != point]
    follows = (
        rigid_motions(positions[joints], positions[point]).transpose(1, 2, 0)[:, motions].reshape(-1, len(dofs.motions))
    )
    own = dofs.table[joints][:, motions].reshape(-1, 1)
    rows = Rows(own, np.ones(own.shape)).less(Rows(np.broadcast_to(dofs.table[point], follows.shape), follows))
    return rows.only(own[:, 0] >= 0)


def distributing_rows(mesh: Mesh, dofs: Dofs, point: int, spread: Spread, motions: Sequence[int]) -> Rows:
    """The point's motion does the same work as the load that it spreads, which is the best rigid fit to the place."""
    rows, through = [], dofs.positions(mesh)[point]
    for motion in motions:
        intensity = with_resultant(mesh, dofs, spread, np.eye(len(dofs.motions))[motion], through)
        rows.append(spread.forces(mesh, dofs, intensity))
    own = dofs.table[point, motions][:, None]
    if (own < 0).any():
        raise InputError(CANNOT_TURN)
    return Rows(own, np.ones(own.shape)).less(Rows.of(stacked(rows, dofs.size)))
