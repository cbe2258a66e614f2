"""The stress of a small change to the nominal solution."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, Sparse, chunks
from statfem.fields.points import Patch, Points
from statfem.fields.smoothing import through
from statfem.fields.stress import StressLayout
from statfem.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Eigenstresses:
    """Each mode's is a sum of products: a shape over the cells, times a pattern at the quadrature points.

    A pattern is a matrix that acts on the `drivers`, which are the nominal stresses and their size. At finite strain
    all are second Piola-Kirchhoff stresses.
    """

    shapes: Array  # (shape, cell)
    patterns: Array  # (pattern, symmetric component, driver)
    drivers: Array  # (point, driver)
    mixing: Sparse  # (mode, pattern and shape)

    def within(self, patch: Patch) -> "Eigenstresses":
        return replace(self, shapes=self.shapes[:, patch.cells], drivers=self.drivers[patch.numbers])

    def at(self, combinations: Array, cell: Array) -> Array:
        """For rows of weights of the modes, and the `cell` of each point: (point, symmetric component, row)."""
        weights = (self.mixing.T @ combinations.T).reshape(len(self.patterns), len(self.shapes), -1)
        active = np.flatnonzero(weights.any(axis=(1, 2)))
        (count, cells), rows, components = self.shapes.shape, len(combinations), self.patterns.shape[1]
        if not len(active):
            return np.zeros((len(cell), components, rows))
        by_cell = self.shapes.T @ weights[active].swapaxes(0, 1).reshape(count, -1)
        at_points = self.drivers @ self.patterns[active].T.reshape(self.drivers.shape[1], -1)
        by_cell = by_cell.reshape(cells, len(active), rows)
        if np.ptp(np.bincount(cell, minlength=cells)):
            return at_points.reshape(len(cell), components, len(active)) @ by_cell[cell]
        return (at_points.reshape(cells, -1, len(active)) @ by_cell).reshape(len(cell), components, rows)


class Pressures(NamedTuple):
    """What the sites of a `Smoothing` add to the stress: scatter · moduli · gather."""

    gather: Sparse
    scatter: Sparse
    moduli: Array


class MemberLaws(NamedTuple):
    """Between the symmetric components of tensors, by member. `moduli` give no stress that a member cannot carry."""

    moduli: Array
    compliance: Array

    def on_gradient(self, mesh: Mesh) -> Array:
        """The moduli as in `Linearisation`."""
        layout, size = StressLayout.of(mesh), mesh.dimension
        units = np.pad(np.eye(size**2).reshape(-1, size, size), ((0, 0), (0, 3 - size), (0, 3 - size)))
        strains = layout.symmetric_part(layout.stored(units + units.swapaxes(1, 2))) / 2
        return layout.stored(layout.tensors(self.moduli @ strains.T))


@dataclass(frozen=True, eq=False)
class Linearisation:
    """δP = A : ∇δu − F S*, for an eigenstress S*. States are by row. Arrays of changes have a last axis of modes.

    Attributes:
        state: the nominal one.
        moduli: A, as (place, stress component, entry of the gradient). At small strain the places are the cells, and
            otherwise the quadrature points.
        to_cauchy: at finite strain, from each cell's averages of δP and ∇δu to that of its Cauchy stress.
    """

    mesh: Mesh
    state: Array
    moduli: Array
    to_cauchy: Array | None
    pressures: Pressures | None = None
    members: MemberLaws | None = None
    patch: Patch | None = None

    @cached_property
    def points(self) -> Points:
        return Points.of(self.mesh) if self.patch is None else self.patch.points

    def around(self, cells: Array) -> "Linearisation":
        """For a patch of these solid cells, and of those that share a pressure with them. It holds for the former."""
        points, pressures = self.points, self.pressures
        if pressures is not None:
            sites = np.unique(pressures.scatter[np.flatnonzero(np.isin(points.cell, cells))].indices)
            cells = np.union1d(cells, points.cell[pressures.gather[sites].indices])
        patch = points.patch(cells)
        if pressures is not None:
            gather, scatter = pressures.gather[sites][:, patch.numbers], pressures.scatter[patch.numbers][:, sites]
            pressures = Pressures(gather, scatter, pressures.moduli[sites])
        moduli = self.moduli[patch.numbers if len(self.moduli) == len(points) else cells]
        to_cauchy = None if self.to_cauchy is None else self.to_cauchy[cells]
        return Linearisation(self.mesh, self.state[patch.rows], moduli, to_cauchy, pressures, patch=patch)

    @cached_property
    def stretch(self) -> Array:
        return self.points.stretch(self.state * (self.to_cauchy is not None))

    def pushed(self, eigenstress: Array) -> Array:
        """F S*, as (point, 3, 3, mode)."""
        if self.members is not None:
            solids, carried = self.points.solid_count, self._by_fibre(self.members.moduli @ self.members.compliance)
            eigenstress = np.concatenate([eigenstress[:solids], carried @ eigenstress[solids:]])
        tensors = StressLayout.of(self.mesh).tensors(eigenstress)
        if self.to_cauchy is None:
            return tensors
        return (self.stretch @ tensors.reshape(len(tensors), 3, -1)).reshape(tensors.shape)

    def stresses(self, state: Array, eigenstress: Array) -> dict[str, Array]:
        """The outputs of a model that are stresses, and the members' own."""
        points, layout = self.points, StressLayout.of(self.mesh)
        gradient = points.gradient(state).reshape(len(points), -1, state.shape[-1])
        at_points = self._times_moduli(gradient)
        at_points -= layout.stored(self.pushed(eigenstress))
        if self.pressures is not None:
            gather, scatter, moduli = self.pressures
            at_points += through(scatter, moduli @ through(gather, gradient))
        fields = {"point_stress": at_points, "stress": points.average(at_points)}
        if self.to_cauchy is not None:
            fields["cauchy_stress"] = self.to_cauchy @ np.hstack([fields["stress"], points.average(gradient)])
        if self.members is not None:
            fields |= points.fibres.section_forces(at_points[points.solid_count :, : len(layout.symmetric)])
        return fields

    def readout(self, state: Array) -> Array:
        """The rows of a `Readout`."""
        if self.members is None:
            return state
        contracted = self._by_fibre(self.members.compliance @ self.members.moduli)
        strains = contracted @ self.points.fibres.strains(state.reshape(-1, state.shape[-1]))
        return np.concatenate([state, strains.reshape(-1, *state.shape[1:])])

    def _by_fibre(self, by_member: Array) -> Array:
        return by_member[self.points.fibres.cell - self.mesh.solid.cell_count]

    def _times_moduli(self, gradient: Array) -> Array:
        if len(self.moduli) == len(gradient):
            return self.moduli @ gradient
        stress, cell = np.empty((len(gradient), self.moduli.shape[1], gradient.shape[2])), self.points.cell
        for part in chunks(len(gradient), 20_000):
            np.matmul(self.moduli[cell[part]], gradient[part], out=stress[part])
        return stress
