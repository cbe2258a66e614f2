"""Internal forces, stresses and the tangent of the solid cells."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse, chunks
from statfem.fields.points import Points, rows_of
from statfem.fields.smoothing import Smoothing, through
from statfem.fields.stress import StressLayout
from statfem.mechanics.compiled.cell_kernels import CellKernels, cell_kernels
from statfem.mechanics.materials.material import Properties
from statfem.mechanics.rows import Rows
from statfem.mechanics.structure import Structure
from statfem.mesh.geometry import integration_points
from statfem.mesh.mesh import sorted_unique


class SolidLaw(NamedTuple):
    """Of one part, as the kernels take them."""

    constants: Array
    swelling: Array


class SolidStresses(NamedTuple):
    at_points: Array
    at_sites: Array  # the share that `smoothing` gives them
    cauchy: Array  # times the volume of each cell


@dataclass(frozen=True, eq=False)
class _Part:
    """Consecutive cells of one block and group. If it `is_sites`, its cells and points are those of the smoothing."""

    kernels: CellKernels
    nodes: Array
    gradients: Array
    weights: Array
    group: int
    rows: slice | Array  # of its constants among the group's
    cells: slice
    points: slice
    is_sites: bool = False


class Solids:
    """Displacements and forces are (dof,) or (dof, LANES), and all other arrays have the same trailing axis."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.mesh, self.layout = structure, structure.mesh, StressLayout.of(structure.mesh)
        self._parts, self.point_count, owner = list[_Part](), 0, np.empty(self.mesh.cell_count, dtype=int)
        for number, group in enumerate(structure.groups):
            owner[group.cells] = number
        for (block, span), inner in zip(self.mesh.solid.spans(), structure.dofs.inner, strict=False):
            gradients, weights = integration_points(self.mesh.points, block)
            # A weight is negative only in the refined corner of a cell that folds over.
            weights = np.abs(weights) * structure.section[span, None]
            nodes = np.ascontiguousarray(rows_of(block, inner, self.mesh.dimension), dtype=np.int64)
            for run in _runs(owner[span]):
                cells, number = slice(span.start + run.start, span.start + run.stop), owner[span.start + run.start]
                first = int(np.searchsorted(structure.groups[number].cells, cells.start))
                points, rows = (
                    slice(self.point_count, self.point_count + weights[run].size),
                    slice(first, first + len(nodes[run])),
                )
                self._parts.append(
                    _Part(self._kernels(number), nodes[run], gradients[run], weights[run], number, rows, cells, points)
                )
                self.point_count = points.stop
        counts = [np.full(len(part.nodes), part.weights.shape[1]) for part in self._parts]
        self.volumes = np.concatenate([np.zeros(0), *(part.weights.ravel() for part in self._parts)])
        self.cell = np.repeat(np.arange(self.mesh.solid.cell_count), np.concatenate([np.arange(0), *counts]))
        self.smoothing: Smoothing | None = None
        if len(structure.smoothed):
            self._add_sites(owner)

    def _kernels(self, group: int) -> CellKernels:
        return cell_kernels(self.structure.groups[group].material, self.structure.analysis)

    def _add_sites(self, owner: Array) -> None:
        structure, points, size = self.structure, Points(self.mesh), self.mesh.dimension
        self.smoothing = Smoothing.of(points, structure.smoothed, structure.parts, structure.section)
        gather = self._gather = self.smoothing.gather[:, : self.point_count]
        derivatives = [gather @ points.derivative[axis::size] for axis in range(size)]
        nodes = Rows.of(sum(map(abs, derivatives))).dofs
        present, site = nodes >= 0, np.nonzero(nodes >= 0)[0]
        gradients = np.zeros((len(nodes), 1, nodes.shape[1], size))
        gradients[:, 0][present] = np.column_stack([each[site, nodes[present]] for each in derivatives])
        nodes, cells = np.where(present, nodes, nodes[:, :1]), self.cell[gather.indices[gather.indptr[:-1]]]
        for run in _runs(owner[cells]):
            number, weights = owner[cells[run.start]], self.smoothing.volumes[run, None]
            rows = np.searchsorted(structure.groups[number].cells, cells[run])
            self._parts.append(
                _Part(self._kernels(number), nodes[run], gradients[run], weights, number, rows, run, run, True)
            )

    def laws(self, properties: Sequence[Properties], swelling: Array | None, lanes: tuple[int, ...]) -> list[SolidLaw]:
        """From those of each group, and the thermal strain (point, sample)."""
        structure, constants, stiff = self.structure, dict[int, Array](), dict[int, Array]()
        for number in dict.fromkeys(part.group for part in self._parts):
            group = structure.groups[number]
            axes = None if group.axes is None else np.where(np.isnan(group.axes), np.eye(3), group.axes)
            own = group.law.constants(properties[number], axes)
            constants[number] = np.stack(own, axis=1)
            if self.smoothing is not None and group.law.volumetric is not None:
                stiff[number] = (
                    np.stack(group.law.volumetric(own), axis=1)
                    * np.isin(group.cells, structure.smoothed)[:, None, None]
                )
                constants[number] -= stiff[number]
        laws, nothing = [], np.empty((0, *lanes))
        at_sites = None if swelling is None or self.smoothing is None else self._gather @ swelling[: self.point_count]
        for part in self._parts:
            heat = at_sites if part.is_sites else swelling
            own = np.ascontiguousarray((stiff if part.is_sites else constants)[part.group][part.rows]).reshape(
                -1, *lanes
            )  # type: ignore[assignment]
            laws.append(SolidLaw(own, nothing if heat is None else heat[part.points].reshape(-1, *lanes)))  # type: ignore[arg-type]
        return laws

    def add_force(self, u: Array, laws: Sequence[SolidLaw], out: Array, shrinkage: Array | None) -> None:
        nothing = np.empty((0, *u.shape[1:]))
        for part, law in zip(self._parts, laws, strict=True):
            least = nothing if shrinkage is None else shrinkage
            part.kernels.force(u, part.nodes, part.gradients, part.weights, *law, out, nothing, nothing, least)

    def stresses(self, u: Array, laws: Sequence[SolidLaw], out: Array, shrinkage: Array) -> SolidStresses:
        """The force is added to `out` too."""
        lanes, sites = u.shape[1:], 0 if self.smoothing is None else len(self.smoothing.volumes)
        stresses = [np.empty((count, len(self.layout.components), *lanes)) for count in (self.point_count, sites)]
        cauchy = [np.zeros((count, len(self.layout.symmetric), *lanes)) for count in (self.mesh.cell_count, sites)]
        for part, law in zip(self._parts, laws, strict=True):
            here, true = (
                each.reshape(-1, *lanes)
                for each in (stresses[part.is_sites][part.points], cauchy[part.is_sites][part.cells])
            )
            part.kernels.force(u, part.nodes, part.gradients, part.weights, *law, out, here, true, shrinkage)
        if self.smoothing is not None:
            stresses[0] += through(self.smoothing.scatter[: self.point_count], stresses[1])
            cauchy[0] += through(self._site_shares, cauchy[1])
        return SolidStresses(stresses[0], stresses[1], cauchy[0])

    @cached_property
    def _site_shares(self) -> Sparse:
        """Of each cell in the volume of each site: (cell, site)."""
        index = self.cell, np.arange(self.point_count)
        return (
            sparse.csr_array((np.ones(self.point_count), index), (self.mesh.cell_count, self.point_count))
            @ self._gather.T
        )

    def tangent(self, u: Array, laws: Sequence[SolidLaw]) -> Sparse:
        """The derivative of the internal force, in blocks by row of the state. Its pattern never changes."""
        starts, columns, slots = self._pattern
        data = np.zeros((len(columns), self.mesh.dimension, self.mesh.dimension))
        for part, law, part_slots in zip(self._parts, laws, slots, strict=True):
            part.kernels.stiffness(u, part.nodes, part.gradients, part.weights, *law, part_slots, data)
        return sparse.bsr_array((data, columns, starts), shape=(len(u), len(u)))

    def tangent_diagonal(self, u: Array, laws: Sequence[SolidLaw]) -> Array:
        """The tangent's block of each row with itself, without the memory for the rest: (row, axis, axis)."""
        count = len(u) // self.mesh.dimension
        data = np.zeros((count + 1, self.mesh.dimension, self.mesh.dimension))  # the last takes all other blocks
        for part, law in zip(self._parts, laws, strict=True):
            for cells in chunks(len(part.nodes), 4096):
                nodes, own = part.nodes[cells], (each.reshape(len(part.nodes), -1)[cells].ravel() for each in law)
                slots = np.where(np.eye(nodes.shape[1], dtype=bool), nodes[:, :, None], count).astype(np.int32)
                part.kernels.stiffness(u, nodes, part.gradients[cells], part.weights[cells], *own, slots, data)
        return data[:-1]

    @cached_property
    def _pattern(self) -> tuple[Array, Array, list[Array]]:
        count = self.structure.dofs.size // self.mesh.dimension
        own = (part.nodes[:, :, None] * count + part.nodes[:, None, :] for part in self._parts)
        upper = [np.arange(count) * (count + 1)]
        for part in self._parts:
            ordered, (first, second) = np.sort(part.nodes, axis=1), np.triu_indices(part.nodes.shape[1], 1)
            upper.append((ordered[:, first] * count + ordered[:, second]).ravel())
        first, second = np.divmod(sorted_unique(np.concatenate(upper)), count)
        codes = np.sort(np.concatenate([first * count + second, (second * count + first)[first != second]]))
        starts = np.searchsorted(codes, np.arange(count + 1) * count)
        slots = [np.searchsorted(codes, each).astype(np.int32) for each in own]
        return starts.astype(np.int32), (codes % count).astype(np.int32), slots


def _runs(labels: Array) -> list[slice]:
    ends = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return [slice(start, stop) for start, stop in pairwise(ends)]
