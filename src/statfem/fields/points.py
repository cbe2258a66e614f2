"""The quadrature points of a whole mesh, numbered through its cells."""

from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.mesh.geometry import integration_points
from statfem.mesh.mesh import Mesh


class Points:
    """Arrays have the places first. Any further axes, such as one of modes, come last."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, derivatives, volumes, cells = mesh, [], [], []
        for block, span in mesh.spans():
            gradients, weights = integration_points(mesh.points, block)
            values = gradients.swapaxes(2, 3)
            columns = np.broadcast_to(block.nodes[:, None, None, :], values.shape)
            starts = np.arange(0, values.size + 1, values.shape[-1])
            derivatives.append(
                sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(starts) - 1, len(mesh.points)))
            )
            volumes.append(weights.ravel())
            cells.append(np.repeat(np.arange(span.start, span.stop), weights.shape[1]))
        self._derivative = sparse.vstack(derivatives, format="csr")  # (point and axis, node)
        self.volumes, self.cell = np.concatenate(volumes), np.concatenate(cells)

    def __len__(self) -> int:
        return len(self.cell)

    def gradient(self, displacement: Array) -> Array:
        """∂uᵢ/∂Xⱼ of (node, i, ...), as (point, i, j, ...)."""
        product = self._derivative @ displacement.reshape(len(displacement), -1)
        return product.reshape(len(self), self.mesh.dimension, *displacement.shape[1:]).swapaxes(1, 2)

    def divergence(self, tensors: Array, section: Array) -> Array:
        """The nodal forces ∫ Pᵢⱼ ∂N/∂Xⱼ of (point, i, j, ...), as (node, i, ...). `section` is by cell."""
        weighted = tensors.swapaxes(1, 2).reshape(len(self), -1) * (self.volumes * section[self.cell])[:, None]
        forces = self._derivative.T @ weighted.reshape(self._derivative.shape[0], -1)
        return forces.reshape(len(forces), self.mesh.dimension, *tensors.shape[3:])

    def average(self, values: Array) -> Array:
        """Over each cell."""
        return (self._average @ values.reshape(len(self), -1)).reshape(self.mesh.cell_count, *values.shape[1:])

    def stretch(self, displacement: Array) -> Array:
        """F of (node, component), as (point, 3, 3). Axes that the mesh lacks are not stretched."""
        stretch, size = np.tile(np.eye(3), (len(self), 1, 1)), self.mesh.dimension
        stretch[:, :size, :size] += self.gradient(displacement)
        return stretch

    @cached_property
    def _average(self) -> Sparse:
        shares = self.volumes / np.bincount(self.cell, self.volumes)[self.cell]
        return sparse.csr_array((shares, (self.cell, np.arange(len(self)))))
