"""The material points of a whole mesh, numbered through its cells: the quadrature points of its solids, and then the
fibres of its members."""

from copy import copy
from functools import cached_property
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs
from statfem.fields.members.fibres import Fibres
from statfem.fields.stress import StressLayout
from statfem.mesh.geometry import integration_points
from statfem.mesh.mesh import Block, Mesh

_IN_USE: "WeakValueDictionary[int, Points]" = WeakValueDictionary()


def rows_of(block: Block, inner: Array, dimension: int) -> Array:
    """The rows of a state that a block of solids interpolates: its nodes, and its incompatible modes."""
    return np.hstack([block.nodes, inner[:, ::dimension] // dimension]) if inner.size else block.nodes


class Points:
    """Arrays have the places first. Any further axes, such as one of modes, come last. A state is by rows, as from
    `Dofs.by_row`; for plain solids that is the displacement."""

    def __init__(self, mesh: Mesh) -> None:
        dofs, self.mesh, self.fibres = Dofs.of(mesh), mesh, Fibres.of(mesh)
        self.rows, volumes, cells = dofs.mesh_size // mesh.dimension, [], []
        derivatives = [sparse.csr_array((0, self.rows))]
        for (block, span), inner in zip(mesh.solid.spans(), dofs.inner, strict=False):
            gradients, weights = integration_points(mesh.points, block)
            values = gradients.swapaxes(2, 3)
            index = np.int32 if values.size < 2**31 else np.int64
            columns = np.broadcast_to(
                rows_of(block, inner, mesh.dimension).astype(index)[:, None, None, :], values.shape
            )
            starts = np.arange(0, values.size + 1, values.shape[-1], dtype=index)
            derivatives.append(
                sparse.csr_array((values.ravel(), columns.ravel(), starts), (len(starts) - 1, self.rows))
            )
            volumes.append(weights.ravel())
            cells.append(np.repeat(np.arange(span.start, span.stop), weights.shape[1]))
        # (point of a solid and axis, row)
        self.derivative = derivatives[1] if len(derivatives) == 2 else sparse.vstack(derivatives, format="csr")
        self.solid_count = self.derivative.shape[0] // mesh.dimension
        self.volumes, self.cell = (
            np.concatenate([*volumes, self.fibres.volumes]),
            np.concatenate([*cells, self.fibres.cell]),
        )

    @staticmethod
    def of(mesh: Mesh) -> "Points":
        """Those who use them at the same time share them."""
        if (points := _IN_USE.get(id(mesh))) is None:
            points = _IN_USE[id(mesh)] = Points(mesh)
        return points

    def __len__(self) -> int:
        return len(self.cell)

    def patch(self, cells: Array) -> "Patch":
        """Of distinct cells in rising order, in a mesh without members."""
        index, size = np.flatnonzero(np.isin(self.cell, cells, kind="table")), self.mesh.dimension
        derivative, points = self.derivative[(index[:, None] * size + np.arange(size)).ravel()], self._blank()
        used = np.zeros(self.rows, dtype=bool)
        used[derivative.indices] = True
        rows, columns = np.flatnonzero(used), (np.cumsum(used) - 1)[derivative.indices]
        points.derivative = sparse.csr_array(
            (derivative.data, columns, derivative.indptr), (len(index) * size, len(rows))
        )
        points.rows, points.solid_count = len(rows), len(index)
        points.volumes, points.cell = self.volumes[index], np.searchsorted(cells, self.cell[index])
        return Patch(points, cells, index, rows)

    @cached_property
    def by_cell(self) -> "Patch":
        """One point for each cell, with the mean gradient of its own, in a mesh without members."""
        points, cells = self._blank(), np.arange(self.mesh.cell_count)
        points.derivative = sparse.kron(self._average, sparse.eye_array(self.mesh.dimension), "csr") @ self.derivative
        points.solid_count, points.volumes, points.cell = len(cells), np.bincount(self.cell, self.volumes), cells
        return Patch(points, cells, cells, np.arange(self.rows))

    def gradient(self, state: Array) -> Array:
        """∂uᵢ/∂Xⱼ of (row, i, ...), as (point, i, j, ...). In a member it is the strain that its section carries."""
        size = self.mesh.dimension
        product = self.derivative @ state[: self.rows].reshape(self.rows, -1)
        gradient = product.reshape(self.solid_count, size, *state.shape[1:]).swapaxes(1, 2)
        if not self.fibres.count:
            return gradient
        strains = self.fibres.strains(state[: self.rows].reshape(-1, *state.shape[2:]))
        return np.concatenate([gradient, StressLayout.of(self.mesh).tensors(strains)[:, :size, :size]])

    def divergence(self, tensors: Array, section: Array) -> Array:
        """The forces ∫ Pᵢⱼ ∂N/∂Xⱼ of (point, 3, 3, ...), as (row, i, ...). `section` is by cell."""
        count, size, rest = self.solid_count, self.mesh.dimension, tensors.shape[3:]
        weighted = tensors[:count, :size, :size].swapaxes(1, 2).reshape(count, size**2 * int(np.prod(rest)))
        weighted = weighted * (self.volumes * section[self.cell])[:count, None]
        forces = (self.derivative.T @ weighted.reshape(count * size, size * int(np.prod(rest)))).reshape(
            self.rows, size, *rest
        )
        if self.fibres.count:
            stress = StressLayout.of(self.mesh).stored(tensors[count:])[:, : len(self.fibres.components)]
            forces += self.fibres.divergence(stress).reshape(forces.shape)
        return forces

    def average(self, values: Array) -> Array:
        """Over each cell."""
        return (self._average @ values.reshape(len(self), -1)).reshape(self._average.shape[0], *values.shape[1:])

    def stretch(self, state: Array) -> Array:
        """F of (row, component), as (point, 3, 3). Axes that the mesh lacks are not stretched."""
        stretch, size = np.tile(np.eye(3), (len(self), 1, 1)), self.mesh.dimension
        stretch[:, :size, :size] += self.gradient(state)
        return stretch

    def _blank(self) -> "Points":
        """A copy without what was derived from these."""
        points = copy(self)
        for name in ("_average", "by_cell"):
            vars(points).pop(name, None)
        return points

    @cached_property
    def _average(self) -> Sparse:
        shares = self.volumes / np.bincount(self.cell, self.volumes)[self.cell]
        return sparse.csr_array((shares, (self.cell, np.arange(len(self)))))


class Patch(NamedTuple):
    """The `points` of some `cells`, with their `numbers` among all, and the `rows` of a state that they read."""

    points: Points
    cells: Array
    numbers: Array
    rows: Array
