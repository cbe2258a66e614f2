"""Stress at the nodes, from that at the quadrature points."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.stress import StressLayout
from statfem.mesh.geometry import determinants, integration_points
from statfem.mesh.mesh import Mesh


def nodal_stress(mesh: Mesh, displacement: Array | None, nodes: Array) -> Callable[[Array, Array], Array]:
    """A linear map from the first Piola-Kirchhoff stress at the points, and the Cauchy stress by cell, to the
    Cauchy stress at these nodes. `displacement` is None at small strain.

    At finite strain only the variation within each cell is pushed forward, with that one displacement and without
    the change in thickness. The cell's average is exact.
    """
    layout = StressLayout.of(mesh)
    count, to_nodes = len(layout.symmetric), _extrapolation(mesh)[nodes]
    if displacement is None:
        return lambda at_points, in_cells: to_nodes @ at_points[:, :count]
    pushes, weights, cells = [], [], []
    for block, span in mesh.spans():
        gradients, own = integration_points(mesh.points, block)
        stretch = np.tile(np.eye(3), (*own.shape, 1, 1))
        stretch[..., : mesh.dimension, : mesh.dimension] += np.einsum(
            "cai,cqaj->cqij", displacement[block.nodes], gradients
        )
        pushes.append((stretch / determinants(stretch)[..., None, None]).reshape(-1, 3, 3))
        weights.append((own / own.sum(axis=1, keepdims=True)).ravel())
        cells.append(np.repeat(np.arange(span.start, span.stop), own.shape[1]))
    push, cell = np.concatenate(pushes), np.concatenate(cells)
    average = sparse.csr_array((np.concatenate(weights), (cell, np.arange(len(cell)))))
    rows, columns = np.array(layout.indices).T
    # σ_ij = P_ik F_jk / J, as a matrix on the stored components
    matrices = np.where(rows[:count, None] == rows, push[:, columns[:count, None], columns], 0)

    def recover(at_points: Array, in_cells: Array) -> Array:
        pushed = np.einsum("pij,pj->pi", matrices, at_points)
        return to_nodes @ (pushed + (in_cells[:, :count] - average @ pushed)[cell])

    return recover


def _extrapolation(mesh: Mesh) -> Sparse:
    """Each cell's linear least-squares fit, averaged over the cells at a node: (node, point)."""
    parts, shared = [], np.zeros(len(mesh.points))
    for block in mesh.blocks:
        cell, nodes = block.cell, block.nodes.ravel()
        values = cell.linear.values(cell.quadrature[0])
        fit = np.linalg.pinv(values) if len(values) >= cell.corner_count else np.ones(values.T.shape)
        gather = sparse.csr_array((np.ones(len(nodes)), (nodes, np.arange(len(nodes)))), (len(shared), len(nodes)))
        parts.append(
            gather @ sparse.kron(sparse.eye_array(len(block)), cell.linear.values(cell.nodes) @ fit, format="csr")
        )
        shared += np.bincount(nodes, minlength=len(shared))
    return sparse.csr_array(sparse.diags_array(1 / np.maximum(shared, 1)) @ sparse.hstack(parts))
