"""The coarser points at which a nearly incompressible solid resists a change of volume, so that it does not lock.

The gradient is projected onto a space of pressures that the displacements can satisfy: constant in each cell, linear in
quadratic quadrilaterals and bricks, and constant around each node for linear triangles and tetrahedra.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.points import Points
from statfem.mesh.mesh import Block


@dataclass(frozen=True, eq=False)
class Smoothing:
    """`gather` is (site, point). `scatter` is its adjoint under the volumes, and gives a site's stress to the
    points."""

    gather: Sparse
    scatter: Sparse
    volumes: Array

    @staticmethod
    def of(points: Points, cells: Array, parts: Array, section: Array) -> "Smoothing":
        """`parts` is a number for each cell. No site reaches across two of them."""
        mesh, volumes, weights = points.mesh, np.abs(points.volumes) * section[points.cell], []
        for block, span in mesh.solid.spans():
            own = cells[(cells >= span.start) & (cells < span.stop)]
            if len(own):
                where = np.searchsorted(points.cell, own)[:, None] + np.arange(len(block.quadrature[1]))
                chosen = Block(block.cell, block.nodes[own - span.start], block.form)
                site, shares = _shares(chosen, mesh.points, volumes[where], parts[own])
                index = np.broadcast_arrays(site[:, :, None], where[:, None])
                weights.append(
                    sparse.csr_array((shares.ravel(), [each.ravel() for each in index]), (site.max() + 1, len(points)))
                )
        shares = sparse.vstack(weights, format="csr")
        own_volumes = shares @ volumes
        gather = sparse.diags_array(1 / own_volumes) @ shares @ sparse.diags_array(volumes)
        return Smoothing(sparse.csr_array(gather), sparse.csr_array(shares.T), own_volumes)


def through(matrix: Sparse, values: Array) -> Array:
    """A matrix on the first axis."""
    return (matrix @ values.reshape(len(values), int(np.prod(values.shape[1:])))).reshape(
        matrix.shape[0], *values.shape[1:]
    )


def _shares(block: Block, points: Array, volumes: Array, parts: Array) -> tuple[Array, Array]:
    """The sites (cell, site of the cell), and their shape functions at its points: (cell, site, point)."""
    cell, count = block.cell, len(block)
    if cell.order == 1 and cell.shape.simplex:
        site = np.unique(block.nodes * (parts.max() + 1) + parts[:, None], return_inverse=True)[1]
        return site.reshape(count, -1), np.full((*block.nodes.shape, 1), 1 / block.nodes.shape[1])
    if cell.order == 1 or cell.shape.simplex_axes:
        return np.arange(count)[:, None], np.ones((count, 1, volumes.shape[1]))
    # The corners of a simplex that has the cell's own centroid and second moments integrate its linear functions
    # exactly.
    size, shares = cell.dimension + 1, volumes / volumes.sum(axis=1, keepdims=True)
    arms = cell.values(block.quadrature[0]) @ points[block.nodes]
    arms -= shares[:, None] @ arms
    white = np.linalg.solve(np.linalg.cholesky(arms.swapaxes(1, 2) @ (arms * shares[..., None])), arms.swapaxes(1, 2))
    corners = np.sqrt(size) * np.linalg.qr(np.ones((size, 1)), mode="complete")[0][:, 1:]
    return np.arange(count * size).reshape(count, size), (1 + corners @ white) / size
