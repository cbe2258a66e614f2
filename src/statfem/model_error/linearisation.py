"""The stress of a small change to the nominal solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.fields.points import Points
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

    def at(self, combinations: Array, cell: Array) -> Array:
        """For rows of weights of the modes, and the `cell` of each point: (point, symmetric component, row)."""
        weights = (self.mixing.T @ combinations.T).reshape(len(self.patterns), len(self.shapes), -1)
        active = np.flatnonzero(weights.any(axis=(1, 2)))
        by_cell = np.einsum("sc,psr->cpr", self.shapes, weights[active], optimize=True)
        return np.einsum("pid,qd->qip", self.patterns[active], self.drivers, optimize=True) @ by_cell[cell]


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

    @cached_property
    def points(self) -> Points:
        return Points(self.mesh)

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
        at_points = self._moduli @ gradient - layout.stored(self.pushed(eigenstress))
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

    @cached_property
    def _moduli(self) -> Array:
        return self.moduli if len(self.moduli) == len(self.points) else self.moduli[self.points.cell]
