"""Find out, before any solve, whether the supports leave a part free to move, and how."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from statfem.arrays import AXES, Array, format_point
from statfem.errors import InputError
from statfem.mechanics.constraints import Constraints
from statfem.mesh.geometry import rigid_modes
from statfem.mesh.mesh import Mesh, sorted_unique

_MOST_PIECES = 300


def check_restraint(mesh: Mesh, constraints: Constraints) -> None:
    """Treat each face-connected piece as a rigid body, pinned to the others at shared nodes."""
    count, piece, node = _pieces(mesh)
    if count > _MOST_PIECES:
        raise InputError(f"The mesh falls into {count} separate pieces. Merge its coincident nodes.")
    dimension, center = mesh.dimension, mesh.points.mean(axis=0)
    modes = rigid_modes((mesh.points[node] - center) / mesh.diameter, np.zeros(dimension))
    width = len(modes)
    rows = np.arange(len(node) * dimension).reshape(-1, dimension)
    columns = piece[:, None] * width + np.arange(width)[:, None, None]
    index = tuple(np.broadcast_to(part, modes.shape).ravel() for part in (rows, columns))
    motion = sparse.csr_array((modes.ravel(), index), shape=(rows.size, count * width))
    shared = np.flatnonzero(np.diff(node) == 0)
    held = motion[rows[~constraints.dofs.by_node(constraints.independent)[node]]]
    conditions = sparse.vstack([held, motion[rows[shared].ravel()] - motion[rows[shared + 1].ravel()]])
    values, vectors = np.linalg.eigh((conditions.T @ conditions).toarray())
    loose = vectors[:, values <= 1e-13 * max(values[-1], 1)].reshape(count, width, -1)
    if not loose.size:
        return
    worst = int(np.argmax(np.linalg.norm(loose, axis=(1, 2))))
    near = format_point(mesh.points[node[piece == worst]].mean(axis=0))
    subject = "The structure" if count == 1 else f"The mesh has {count} pieces, and the one around {near}"
    remedy = "Add supports that prevent this" + ("." if count == 1 else ", or merge the nodes where the pieces meet.")
    raise InputError(f"{subject} can move freely: it can {_describe(loose[worst], center, mesh.diameter)}. {remedy}")


def _pieces(mesh: Mesh) -> tuple[int, Array, Array]:
    """The number of pieces, and every pair (piece, node), sorted by node."""
    order = np.argsort(mesh.face_keys)
    keys, cells = mesh.face_keys[order], mesh.faces[order, 0]
    same = keys[1:] == keys[:-1]
    graph = sparse.coo_array((np.ones(same.sum()), (cells[1:][same], cells[:-1][same])), shape=(mesh.cell_count,) * 2)
    count, label = connected_components(graph, directed=False)
    codes = [(block.nodes * count + label[span, None]).ravel() for block, span in mesh.spans()]
    node, piece = np.divmod(sorted_unique(np.concatenate(codes)), count)
    return count, piece, node


def _describe(motions: Array, center: Array, diameter: float) -> str:
    dimension = len(center)
    basis, sizes, _ = np.linalg.svd(motions, full_matrices=False)
    basis = basis[:, sizes > 1e-6]
    share = np.linalg.norm(basis, axis=1)
    slides = [AXES[axis] for axis in range(dimension) if share[axis] > 1 - 1e-6]
    parts = [f"slide along {' and '.join(slides)}"] if slides else []
    if dimension == 2 and share[2] > 1e-6:
        x, y, angle = basis @ basis[2]
        pivot = np.round(center / diameter + np.array([-y, x]) / angle, 9) * diameter + 0.0
        parts.append("rotate" if slides else f"rotate about {format_point(pivot)}")
    elif dimension == 3 and share[3:].max() > 1e-6:
        axes, spins, _ = np.linalg.svd(basis[3:])
        turns = np.linalg.norm(axes[:, : (spins > 1e-6).sum()], axis=1) > 1 - 1e-6
        names = " and ".join(AXES[axis] for axis in np.flatnonzero(turns))
        parts.append(f"rotate about an axis along {names or format_point(axes[:, 0].round(3))}")
    return ", and ".join(parts) or "slide"
