"""Find out, before any solve, whether the supports leave a part free to move, and how."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from statfem.arrays import AXES, Array, Sparse, format_point
from statfem.errors import InputError
from statfem.fields.dofs import rigid_motions
from statfem.mechanics.structure import Structure
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import Mesh, sorted_unique

_MOST_PIECES = 300
_MOST_DENSE = 1800  # unknowns


class _Bodies(NamedTuple):
    """Each pair of a rigid body and a joint on it, sorted by joint. A joint turns with the first of its bodies."""

    total: int
    body: Array
    joint: Array


def check_restraint(structure: Structure) -> None:
    """Treat each face-connected piece of a solid as a rigid body, pinned to the others at shared nodes. So is each
    piece of beams and shells without a hinge."""
    mesh, dofs = structure.mesh, structure.dofs
    positions, (count, body, joint) = dofs.positions(mesh), _bodies(structure)
    center, width, size = mesh.points.mean(axis=0), len(dofs.motions), mesh.dimension

    def moved(bodies: Array, places: Array) -> Sparse:
        """From the bodies' motions to those of some places on them, all in diameters: (place and motion, unknown)."""
        modes = rigid_motions((places - center) / mesh.diameter, np.zeros(size))
        rows, columns = (
            np.arange(len(bodies) * width).reshape(-1, width),
            bodies[:, None] * width + np.arange(width)[:, None, None],
        )
        index = tuple(np.broadcast_to(part, modes.shape).ravel() for part in (rows, columns))
        return sparse.csr_array((modes.ravel(), index), shape=(rows.size, count * width))

    first = body[np.searchsorted(joint, np.arange(len(positions)))]
    of_joints, exists = moved(first, positions), (dofs.table >= 0).ravel()
    weights = np.tile(np.where(np.arange(width) < size, 1, 1 / mesh.diameter), len(positions))[exists]
    state = sparse.csr_array((weights, (dofs.table.ravel()[exists], np.flatnonzero(exists))), (dofs.size, len(exists)))
    others, slides = np.flatnonzero(body != first[joint]), np.arange(width) < size
    pins = moved(body[others], positions[joint[others]]) - moved(first[joint[others]], positions[joint[others]])
    lone = (np.bincount(body)[first] == 1)[:, None] & (dofs.table < 0)  # the nodes of trusses
    conditions = sparse.vstack([
        _normalised(structure.ground.rows @ state) @ of_joints,
        pins[np.flatnonzero(np.tile(slides, len(others)))],
        of_joints[np.flatnonzero(lone)],
        *_of_lines(structure, of_joints),
    ])  # fmt: skip
    loose = _null_space(sparse.csc_array(conditions.T @ conditions)).reshape(count, width, -1)
    if not loose.size:
        return

    worst = int(np.argmax(np.linalg.norm(loose, axis=(1, 2))))
    near = format_point(positions[joint[body == worst]].mean(axis=0))
    motion = _describe(loose[worst], center, mesh.diameter)
    if count == 1:
        raise InputError(f"The structure can move freely: it can {motion}. Add supports that prevent this.")
    if not structure.is_plain:
        raise InputError(
            f"The part around {near} can move freely: it can {motion}. Add supports or connections that prevent this, "
            "or release fewer moments."
        )
    raise InputError(
        f"The mesh has {count} pieces, and the one around {near} can move freely: it can {motion}. Add supports that "
        "prevent this, or merge the nodes where the pieces meet."
    )


def _normalised(rows: Sparse) -> Sparse:
    lengths = np.sqrt((rows * rows).sum(axis=1))
    return sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ rows


def _null_space(matrix: Sparse) -> Array:
    """Of a large matrix, a few vectors of it, by inverse iteration."""
    size, floor = matrix.shape[0], 1e-13 * max(matrix.diagonal().max(), 1)
    if size <= _MOST_DENSE:
        values, vectors = np.linalg.eigh(matrix.toarray())
        return vectors[:, values <= floor]
    from scipy.sparse.linalg import splu  # slow to import

    factors = splu(matrix + floor * sparse.eye_array(size, format="csc"), "MMD_AT_PLUS_A", diag_pivot_thresh=0)
    basis = np.random.default_rng(0).standard_normal((size, 6))
    for _ in range(4):
        basis = np.linalg.qr(factors.solve(basis))[0]
    values, vectors = np.linalg.eigh(basis.T @ (matrix @ basis))
    return basis @ vectors[:, values <= 0.01 * floor]


def _bodies(structure: Structure) -> _Bodies:
    mesh, joints = structure.mesh, len(structure.dofs.table)
    count, piece, node = _pieces(mesh.solid) if mesh.solid.blocks else (0, np.arange(0), np.arange(0))
    if count > _MOST_PIECES:
        raise InputError(f"The mesh falls into {count} separate pieces. Merge its coincident nodes.")
    links = [np.zeros((0, 2), dtype=int)]
    for block, span in (each for each in mesh.member_spans() if each[0].form in (BEAM, SHELL)):
        stiff = block.nodes[~mesh.members_of(span).releases.any(axis=(1, 2))]
        links.append(np.stack([stiff[:, :-1], stiff[:, 1:]], axis=2).reshape(-1, 2))
    ends = np.concatenate(links)
    label = connected_components(sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (joints, joints)), False)[1]
    own = np.flatnonzero(
        (structure.dofs.table >= 0).all(axis=1) & (mesh.dimension > 1) | ~np.isin(np.arange(joints), node)
    )
    labels, number = np.unique(label[own], return_inverse=True)
    body, joint = np.r_[count + number, piece], np.r_[own, node]
    order = np.argsort(joint, kind="stable")
    return _Bodies(count + len(labels), body[order], joint[order])


def _of_lines(structure: Structure, of_joints: Sparse) -> list[Sparse]:
    """What trusses and beams with hinges ask of their ends: those of their motions that no hinge can give."""
    mesh, dofs, conditions = structure.mesh, structure.dofs, []
    width = len(dofs.motions)
    for block, span in (each for each in mesh.member_spans() if each[0].form != SHELL):
        members = mesh.members_of(span)
        hinged = np.flatnonzero(members.releases.any(axis=(1, 2)) | (block.form == TRUSS))
        if not len(hinged):
            continue
        nodes, axes, released = (
            block.nodes[hinged],
            members.axes[hinged],
            members.releases[hinged] | (block.form == TRUSS),
        )
        lengths = np.linalg.norm(np.diff(mesh.points[nodes], axis=1)[:, 0], axis=1) / mesh.diameter
        # By (line, row, end, motion): the stretch, the twist, and the turn of each end against the chord about y and z.
        weights = np.zeros((len(hinged), 6, 2, 6))
        weights[:, 0, :, :3] = axes[:, None, 0] * [[-1], [1]]
        weights[:, 1, :, 3:] = axes[:, None, 0] * [[-1], [1]] * ~released[:, :, :1].any(axis=1, keepdims=True)
        for row, (end, axis) in enumerate([(0, 1), (1, 1), (0, 2), (1, 2)], start=2):
            weights[:, row, end, 3:] = axes[:, axis] * lengths[:, None]
            weights[:, row, :, :3] = np.cross(axes[:, 0], axes[:, axis])[:, None] * [[-1], [1]]
            weights[:, row] *= ~released[:, end, axis, None, None]
        weights = weights[..., dofs.spatial]
        columns = np.broadcast_to((nodes[:, :, None] * width + np.arange(width))[:, None], weights.shape)
        starts = np.arange(0, weights.size + 1, 2 * width)
        conditions.append(
            sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(starts) - 1, of_joints.shape[0]))
            @ of_joints
        )
    return conditions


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
