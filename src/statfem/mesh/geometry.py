"""The map from reference cells to space."""

import numpy as np

from statfem.arrays import Array, chunks
from statfem.mesh.cells import Cell
from statfem.mesh.mesh import INCOMPATIBLE, Block, Mesh


def jacobians(coordinates: Array, gradients: Array) -> Array:
    """dX/dξ from (cell, node, axis) and (point, node, reference axis): (cell, point, axis, reference axis)."""
    # Differences from the first node keep the digits of a small cell far from the origin.
    return (coordinates - coordinates[:, :1]).transpose(0, 2, 1)[:, None] @ gradients


def determinants(matrices: Array) -> Array:
    """Written out, because LAPACK's overhead dominates for matrices this small."""
    return np.einsum("...i,...i->...", matrices[..., 0], cofactors(matrices)[..., 0])


def cofactors(matrices: Array) -> Array:
    """det(A) A⁻ᵀ of square matrices of size 1 to 3."""
    size = matrices.shape[-1]
    if size == 1:
        return np.ones_like(matrices)
    if size == 2:
        return matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    columns = [matrices[..., axis] for axis in range(3)]
    return np.stack([np.cross(columns[axis - 2], columns[axis - 1]) for axis in range(3)], axis=-1)


def integration_points(points: Array, block: Block) -> tuple[Array, Array]:
    """Shape gradients in space (cell, point, node, axis) and integration weights (cell, point). Incompatible modes
    follow as further nodes."""
    reference, weights = block.quadrature
    gradients = block.cell.gradients(reference)
    jacobian = jacobians(points[block.nodes], gradients)
    determinant = determinants(jacobian)
    inverse = cofactors(jacobian).swapaxes(-1, -2) / determinant[..., None, None]
    spatial = gradients @ inverse
    if block.form == INCOMPATIBLE:
        spatial = np.concatenate(
            [spatial, incompatible_gradients(points[block.nodes][:, None], block.cell, reference)], 2
        )
    return np.ascontiguousarray(spatial), determinant * weights


def incompatible_gradients(coordinates: Array, cell: Cell, reference: Array) -> Array:
    """Of the modes 1 − ξ² for each axis, from (..., node, axis) and (..., reference axis): (..., mode, axis). Taylor's
    correction takes the map at the cell's middle, so that they pass the patch test."""
    relative = (coordinates - coordinates[..., :1, :]).swapaxes(-1, -2)
    middle, here = relative @ cell.gradients(cell.center[None])[0], relative @ cell.gradients(reference)
    return -2 * reference[..., None] * cofactors(middle).swapaxes(-1, -2) / determinants(here)[..., None, None]


def cell_measures(mesh: Mesh) -> Array:
    """The length, area or volume of each cell."""
    return np.concatenate([nodal_measures(mesh.points, block).sum(axis=1) for block in mesh.blocks])


def nodal_measures(points: Array, block: Block) -> Array:
    """∫ N over each cell, face or edge of a block: (cell, node)."""
    reference, weights = load_rule(block.cell)
    if block.cell.dimension == 0:
        return np.ones((len(block), 1))
    gradients, values, result = (
        block.cell.gradients(reference),
        block.cell.values(reference),
        np.empty(block.nodes.shape),
    )
    for part in chunks(len(block), 50_000 // len(weights)):
        jacobian = jacobians(points[block.nodes[part]], gradients)
        result[part] = (np.sqrt(determinants(jacobian.swapaxes(-1, -2) @ jacobian)) * weights) @ values
    return result


def nodal_normals(coordinates: Array, face: Cell) -> Array:
    """∫ N n over faces in 2D or 3D, with n the outward normal: (face, node, axis)."""
    reference, weights = load_rule(face)
    normals = area_vectors(jacobians(coordinates, face.gradients(reference)))
    return (face.values(reference).T * weights) @ normals


def area_vectors(tangents: Array) -> Array:
    """The outward normal, scaled by the area element, from a face's tangents (..., axis, tangent)."""
    if tangents.shape[-2] == 2:
        return np.stack([tangents[..., 1, 0], -tangents[..., 0, 0]], axis=-1)
    return np.cross(tangents[..., 0], tangents[..., 1])


def rigid_modes(points: Array, center: Array) -> Array:
    """Unit translations, then small rotations about `center`: (motion, point, component)."""
    count, dimension = points.shape
    modes = [np.tile(axis, (count, 1)) for axis in np.eye(dimension)]
    arm = points - center
    if dimension == 2:
        modes.append(np.column_stack([-arm[:, 1], arm[:, 0]]))
    elif dimension == 3:
        modes.extend(np.cross(axis, arm) for axis in np.eye(3))
    return np.array(modes)


def frame_center(points: Array) -> Array:
    """The point about which a measuring frame rotates: the middle of the mesh's bounding box."""
    return (points.min(axis=0) + points.max(axis=0)) / 2


RIGID_MOTIONS = {
    1: ("translation_x",),
    2: ("translation_x", "translation_y", "rotation_z"),
    3: ("translation_x", "translation_y", "translation_z", "rotation_x", "rotation_y", "rotation_z"),
}


def load_rule(cell: Cell) -> tuple[Array, Array]:
    return cell.gauss(cell.order + 1 + (cell.shape.simplex_axes > 0))
