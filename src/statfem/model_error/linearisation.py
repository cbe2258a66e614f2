"""The stress of a small change to the nominal solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.fields.points import Points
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


@dataclass(frozen=True, eq=False)
class Linearisation:
    """δP = A : ∇δu − F S*, for an eigenstress S*. Arrays of changes have a last axis of modes.

    Attributes:
        displacement: the nominal one: (node, component).
        moduli: A, as (place, stress component, entry of the gradient). At small strain the places are the cells, and
            otherwise the quadrature points.
        to_cauchy: at finite strain, from each cell's averages of δP and ∇δu to that of its Cauchy stress.
    """

    mesh: Mesh
    displacement: Array
    moduli: Array
    to_cauchy: Array | None

    @cached_property
    def points(self) -> Points:
        return Points(self.mesh)

    @cached_property
    def stretch(self) -> Array:
        return self.points.stretch(self.displacement * (self.to_cauchy is not None))

    def pushed(self, eigenstress: Array) -> Array:
        """F S*, as (point, 3, 3, mode)."""
        tensors = StressLayout.of(self.mesh).tensors(eigenstress)
        if self.to_cauchy is None:
            return tensors
        return (self.stretch @ tensors.reshape(len(tensors), 3, -1)).reshape(tensors.shape)

    def stresses(self, displacement: Array, eigenstress: Array) -> dict[str, Array]:
        """The outputs of a model that are stresses."""
        points, layout = self.points, StressLayout.of(self.mesh)
        gradient = points.gradient(displacement).reshape(len(points), -1, displacement.shape[-1])
        at_points = self._moduli @ gradient - layout.stored(self.pushed(eigenstress))
        fields = {"point_stress": at_points, "stress": points.average(at_points)}
        if self.to_cauchy is not None:
            fields["cauchy_stress"] = self.to_cauchy @ np.hstack([fields["stress"], points.average(gradient)])
        return fields

    @cached_property
    def _moduli(self) -> Array:
        return self.moduli if len(self.moduli) == len(self.points) else self.moduli[self.points.cell]
