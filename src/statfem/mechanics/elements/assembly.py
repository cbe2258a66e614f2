"""Internal forces, stresses and the tangent of a whole mesh."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import AXES, Array, Sparse, chunks
from statfem.fields.stress import StressLayout
from statfem.mechanics.compiled.cell_kernels import cell_kernels
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mesh.geometry import integration_points
from statfem.mesh.mesh import Mesh


class Stresses(NamedTuple):
    """Each array has the trailing axis of lanes that the displacement had, if any."""

    at_points: Array  # first Piola-Kirchhoff (point, component)
    in_cells: Array  # its average over each cell (cell, component)
    cauchy: Array  # the average Cauchy stress (cell, symmetric component); zero at small strain
    inverted: Array  # whether det F ≤ 0 anywhere
    force: Array  # the internal force (dof,)


@dataclass(frozen=True, eq=False)
class _Part:
    nodes: Array
    gradients: Array
    weights: Array
    cells: slice
    points: slice


class Assembly:
    """Displacements and forces are (dof,) or (dof, LANES), numbered as by `Dofs`.

    The law's `constants` are (cell, constant) with the same trailing axis.
    `section` is each cell's area, thickness, or 1.
    """

    def __init__(self, mesh: Mesh, analysis: str, material: str, section: Array) -> None:
        self.mesh, self.layout = mesh, StressLayout.of(mesh)
        self.finite_strain = MATERIALS[material].finite_strain
        self._kernels = cell_kernels(material, analysis)
        self._parts = []
        self.point_count = 0
        for block, cells in mesh.spans():
            gradients, weights = integration_points(mesh.points, block)
            weights = np.abs(weights)  # negative only in the refined corner of a cell that folds over
            points = slice(self.point_count, self.point_count + weights.size)
            nodes = np.ascontiguousarray(block.nodes, dtype=np.int64)
            self._parts.append(_Part(nodes, gradients, weights * section[cells, None], cells, points))
            self.point_count = points.stop

    def force(self, u: Array, constants: Array, shrinkage: Array | None = None) -> Array:
        lanes = u.shape[1:]
        out, nothing = np.zeros(u.shape), np.empty((0, *lanes))
        for part in self._parts:
            own = constants[part.cells].reshape(-1, *lanes)
            self._kernels.force(
                u,
                part.nodes,
                part.gradients,
                part.weights,
                own,
                out,
                nothing,
                nothing,
                nothing if shrinkage is None else shrinkage,
            )
        return out

    def checked_force(self, u: Array, constants: Array) -> tuple[Array, Array]:
        """The internal force, and whether det F ≤ 0 anywhere."""
        shrinkage = np.zeros((1, *u.shape[1:]))
        return self.force(u, constants, shrinkage), ~(shrinkage[0] < 1)

    def stresses(self, u: Array, constants: Array) -> Stresses:
        lanes, cells = u.shape[1:], self.mesh.cell_count
        at_points = np.empty((self.point_count, len(self.layout.components), *lanes))
        cauchy = np.zeros((cells, len(self.layout.symmetric), *lanes))
        out, shrinkage = np.zeros(u.shape), np.zeros((1, *lanes))
        for part in self._parts:
            own, here, true = (
                array.reshape(-1, *lanes)
                for array in (constants[part.cells], at_points[part.points], cauchy[part.cells])
            )
            self._kernels.force(u, part.nodes, part.gradients, part.weights, own, out, here, true, shrinkage)
        in_cells = (self._average @ at_points.reshape(self.point_count, -1)).reshape(cells, *at_points.shape[1:])
        cauchy.reshape(cells, -1)[...] /= self._volumes[:, None]
        return Stresses(at_points, in_cells, cauchy, ~(shrinkage[0] < 1), out)

    def divergence(self, at_points: Array) -> Array:
        """The internal force (dof,) of any stress given at the quadrature points (point, component)."""
        dimension = self.mesh.dimension
        names = self.layout.components
        tensor = at_points[:, [[names.index(i + j) for j in AXES[:dimension]] for i in AXES[:dimension]]]
        force = np.zeros(self.mesh.points.shape)
        for part in self._parts:
            stress = tensor[part.points].reshape(*part.weights.shape, dimension, dimension)
            np.add.at(force, part.nodes, np.einsum("cq,cqij,cqaj->cai", part.weights, stress, part.gradients))
        return force.ravel()

    def tangent(self, u: Array, constants: Array) -> Sparse:
        """The derivative of the internal force, in blocks by node. Its pattern never changes."""
        starts, columns, slots = self._pattern
        data = np.zeros((len(columns), self.mesh.dimension, self.mesh.dimension))
        for part, part_slots in zip(self._parts, slots, strict=True):
            own = constants[part.cells].ravel()
            self._kernels.stiffness(u, part.nodes, part.gradients, part.weights, own, part_slots, data)
        return sparse.bsr_array((data, columns, starts), shape=(len(u), len(u)))

    def tangent_diagonal(self, u: Array, constants: Array) -> Array:
        """The tangent's block of each node with itself, without the memory for the rest: (node, axis, axis)."""
        count = len(self.mesh.points)
        data = np.zeros((count + 1, self.mesh.dimension, self.mesh.dimension))  # the last takes all other blocks
        for part in self._parts:
            for cells in chunks(len(part.nodes), 4096):
                nodes, own = part.nodes[cells], constants[part.cells][cells].ravel()
                slots = np.where(np.eye(nodes.shape[1], dtype=bool), nodes[:, :, None], count).astype(np.int32)
                self._kernels.stiffness(u, nodes, part.gradients[cells], part.weights[cells], own, slots, data)
        return data[:-1]

    def add_to_tangent(self, tangent: Sparse, nodes: Array, matrices: Array) -> None:
        """In place, from matrices (face, node, node, axis, axis) on the `nodes` (face, node) of some cells' faces."""
        count = len(self.mesh.points)
        codes = np.repeat(np.arange(count), np.diff(tangent.indptr)) * count + tangent.indices
        np.add.at(tangent.data, np.searchsorted(codes, nodes[:, :, None] * count + nodes[:, None, :]), matrices)

    @cached_property
    def _volumes(self) -> Array:
        return np.concatenate([part.weights.sum(axis=1) for part in self._parts])

    @cached_property
    def _average(self) -> Sparse:
        counts = np.concatenate([np.full(len(part.nodes), part.weights.shape[1]) for part in self._parts])
        shares = np.concatenate([part.weights.ravel() for part in self._parts]) / np.repeat(self._volumes, counts)
        return sparse.csr_array((shares, np.arange(self.point_count), np.concatenate([[0], counts.cumsum()])))

    @cached_property
    def _pattern(self) -> tuple[Array, Array, list[Array]]:
        count = len(self.mesh.points)
        first, second = self.mesh.node_pairs.T
        codes = np.sort(np.concatenate([first * count + second, (second * count + first)[first != second]]))
        slots = [
            np.searchsorted(codes, part.nodes[:, :, None] * count + part.nodes[:, None, :]).astype(np.int32)
            for part in self._parts
        ]
        starts = np.searchsorted(codes, np.arange(count + 1) * count)
        return starts.astype(np.int32), (codes % count).astype(np.int32), slots
