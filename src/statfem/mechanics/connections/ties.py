"""The equations that glue nodes to the nearest place on faces or shells."""

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, format_point
from statfem.errors import InputError
from statfem.fields.dofs import Dofs, rigid_motions
from statfem.mechanics.rows import Rows
from statfem.mesh.locate import Location, nearest_faces
from statfem.mesh.mesh import Mesh
from statfem.mesh.nearest import candidates, closest

_NEAR = 0.1  # of the largest face


def tie_rows(
    mesh: Mesh, dofs: Dofs, nodes: Array, faces: Array, shells: Array, tolerance: float | None
) -> tuple[Rows, Array]:
    """And the nodes that lie too far away. A gap is bridged by a rigid arm, so that a rotation costs nothing."""
    followed = [*(block.nodes for block, _ in mesh.face_blocks(faces)), *(each for _, _, each in mesh.split(shells))]
    nodes = np.setdiff1d(nodes, np.concatenate([each.ravel() for each in followed]))
    reach = _NEAR * max(np.linalg.norm(np.ptp(mesh.points[each], axis=1), axis=1).max() for each in followed)
    if len(shells) and mesh.members is not None:  # the nodes of a shell lie in its middle
        members = mesh.members_of(shells)
        reach += 2 * (members.thickness + np.abs(members.offset[:, 2])).max()
    location = _nearest(
        mesh, mesh.points[nodes], faces, shells, (reach if tolerance is None else tolerance) + 1e-9 * mesh.diameter
    )
    far = nodes[~location.found]
    if len(far) == len(nodes) or (len(far) and tolerance is None):
        where = f", the first at {format_point(mesh.points[far[0]])}" if len(far) else ""
        raise InputError(
            f"{len(far)} of the {len(nodes)} nodes to be tied lie over "
            f"{reach if tolerance is None else tolerance:.3g} from "
            f"the other side{where}. Choose those that touch it, or give a `tolerance` within which nodes are tied."
        )
    motions, size = _motions(mesh, dofs, location), mesh.dimension
    gaps = np.where(location.found[:, None], mesh.points[nodes] - location.interpolation() @ mesh.points, 0)
    arms = rigid_motions(np.where(np.abs(gaps) > 1e-9 * mesh.diameter, gaps, 0), np.zeros(size))
    parts = [
        sum(sparse.diags_array(arms[each, :, motion]) @ motions[each] for each in range(len(arms)))
        for motion in range(len(arms))
    ]
    own = np.where(location.found, dofs.table[nodes].T, -1).reshape(-1, 1)
    matrix = sparse.vstack(parts, format="csr")[np.flatnonzero(own >= 0)]
    matrix.eliminate_zeros()
    return Rows(own[own[:, 0] >= 0], np.ones((matrix.shape[0], 1))).less(Rows.of(matrix)), far


def _nearest(mesh: Mesh, points: Array, faces: Array, shells: Array, tolerance: float) -> Location:
    """With one hit for each point."""
    point, face, reference, gap = nearest_faces(mesh, points, tolerance, faces)
    hits = [(point, face[:, 0], reference, gap)]
    for cell, where, nodes in mesh.split(shells):
        for point, shell in candidates(mesh.points[nodes], cell, points, tolerance):
            reference, gap = closest(cell, mesh.points[nodes[shell]], points[point])
            hits.append((point, shells[where[shell]], np.pad(reference, ((0, 0), (0, 1))), gap))
    point, cells, reference, gap = map(np.concatenate, zip(*hits, strict=True))
    order = np.flatnonzero(gap <= tolerance)[np.argsort(gap[gap <= tolerance], kind="stable")]
    best, distance = order[np.unique(point[order], return_index=True)[1]], np.full(len(points), np.inf)
    distance[point[best]] = gap[best]
    return Location(mesh, point[best], cells[best], reference[best], distance)


def _motions(mesh: Mesh, dofs: Dofs, location: Location) -> list[Sparse]:
    """Each motion of the places: (point, dof). A solid turns by half the curl of its displacement."""

    def of(matrix: Sparse, motion: int) -> Sparse:
        entries = sparse.coo_array(matrix)
        return sparse.csr_array(
            (entries.data, (entries.row, dofs.table[entries.col, motion])), (matrix.shape[0], dofs.size)
        )

    size, values = mesh.dimension, location.interpolation()
    of_shells, slopes = values - location.in_solids.interpolation(), [location.derivative(axis) for axis in range(size)]
    of_shells.eliminate_zeros()
    motions = [of(values, axis) for axis in range(size)]
    for motion in range(size, len(dofs.motions)):
        first, second = (dofs.spatial[motion] + 1) % 3, (dofs.spatial[motion] + 2) % 3
        motions.append(of(of_shells, motion) + (of(slopes[first], second) - of(slopes[second], first)) / 2)
    return motions
