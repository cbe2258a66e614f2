"""What sensors read of a model, and how that gives the displacement and its gradient at any point."""

from collections.abc import Mapping
from functools import reduce
from operator import matmul

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs
from statfem.fields.members.fibres import Fibres
from statfem.fields.stress import StressLayout
from statfem.mesh.geometry import incompatible_gradients
from statfem.mesh.locate import Location
from statfem.mesh.mesh import INCOMPATIBLE, Mesh

PARTS = ("displacement", "further_state", "member_strain")


class Readout:
    """The outputs `PARTS`, one after another in rows of the mesh's dimension. For plain solids that is the
    displacement.

    A member's strain does not follow from its motion alone: its contraction depends on the material, and the strain
    on its face on how thick it really is. So the model gives it, as it would be at the same places of its section.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.dofs, self.fibres = mesh, Dofs.of(mesh), Fibres.of(mesh)
        self.size = self.dofs.mesh_size + self.fibres.count * len(self.fibres.components)

    @property
    def is_plain(self) -> bool:
        return self.size == self.dofs.nodal_size

    def joined(self, fields: Mapping[str, Array], leading: int = 0) -> Array:
        """(..., row, component), with so many `leading` axes. What another solver does not give is zero."""
        shape = fields["displacement"].shape[:leading]
        if self.is_plain:
            return fields["displacement"]
        parts = [
            fields[name].reshape(*shape, int(np.prod(fields[name].shape[leading:]))) for name in PARTS if name in fields
        ]
        rest = np.zeros((*shape, self.size - sum(each.shape[-1] for each in parts)))
        return np.concatenate([*parts, rest], axis=-1).reshape(
            *shape, self.size // self.mesh.dimension, self.mesh.dimension
        )

    def values(self, location: Location) -> list[Sparse]:
        """For each axis, the matrix (point, entry) of the displacement along it."""
        nodal, motions = location.in_solids.interpolation(), self._motions(location)
        solid = [self._of_axis(nodal, axis) for axis in range(self.mesh.dimension)]
        return [own + motions[axis::6] for axis, own in enumerate(solid)] if self.fibres.count else solid

    def gradients(self, location: Location) -> list[Sparse]:
        """The same for each entry of its gradient, by rows."""
        size = self.mesh.dimension
        along = [self._derivative(location, axis) for axis in range(size)]
        entries = [self._of_axis(along[column], row) for row, column in np.ndindex(size, size)]
        if not self.fibres.count:
            return entries
        motions, strains, width = self._motions(location), self._strains(location), len(self.fibres.components)
        component = StressLayout.of(self.mesh).tensors(np.arange(width)[None])[0].astype(int)
        for index, (row, column) in enumerate(np.ndindex(size, size)):
            entries[index] = entries[index] + strains[component[row, column] :: width]
            if row != column:  # u = θ × x
                sign = 1 if (row - column) % 3 == 1 else -1
                entries[index] = entries[index] + sign * motions[6 - row - column :: 6]
        return entries

    def _of_axis(self, matrix: Sparse, axis: int) -> Sparse:
        """An operator on rows, applied to one component."""
        columns = matrix.indices.astype(np.int64) * self.mesh.dimension + axis
        return sparse.csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], self.size))

    def _derivative(self, location: Location, axis: int) -> Sparse:
        mesh, matrix = self.mesh, location.derivative(axis)
        for (block, span), inner in zip(mesh.spans(), self.dofs.inner, strict=True):
            hits = np.flatnonzero((location.cell >= span.start) & (location.cell < span.stop))
            if block.form == INCOMPATIBLE and len(hits):
                own, size = location.cell[hits] - span.start, mesh.dimension
                modes = incompatible_gradients(mesh.points[block.nodes[own]], block.cell, location.reference[hits])
                index = np.repeat(location.point[hits], size), inner[own, ::size].ravel() // size
                matrix.resize((matrix.shape[0], self.size // size))
                matrix = matrix + sparse.csr_array(
                    ((modes[..., axis] * location.shares[hits, None]).ravel(), index), matrix.shape
                )
        return matrix

    def _averaged(self, location: Location, hits: Array, matrix: Sparse, first: int) -> Sparse:
        """From (hit and component, column) to (point and component, entry), where the columns start at `first`."""
        shape = len(location.distance), len(hits)
        shares = sparse.csr_array((location.shares[hits], (location.point[hits], np.arange(len(hits)))), shape)
        product = sparse.csr_array(sparse.kron(shares, sparse.eye_array(matrix.shape[0] // len(hits))) @ matrix)
        return sparse.csr_array((product.data, product.indices + first, product.indptr), (product.shape[0], self.size))

    def _motions(self, location: Location) -> Sparse:
        total = sparse.csr_array((6 * len(location.distance), self.size))
        for block, hits, member in self.fibres.split(location.cell):
            assert location.offset is not None
            reference = location.reference[hits, : block.kinematics.block.cell.dimension]
            total += self._averaged(
                location, hits, self.fibres.motions_at(block, member, reference, location.offset[hits]), 0
            )
        return total

    def _strains(self, location: Location) -> Sparse:
        total = sparse.csr_array((len(self.fibres.components) * len(location.distance), self.size))
        for block, hits, member in self.fibres.split(location.cell):
            assert location.offset is not None
            reference = location.reference[hits, : block.kinematics.block.cell.dimension]
            matrix = reduce(matmul, self.fibres.tensors_at(block, member, reference, location.offset[hits]))
            total += self._averaged(location, hits, matrix, self.dofs.mesh_size)
        return total
