"""What a model consists of: a mesh with regions, supports and loads. Any value may name a parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from statfem.arrays import Array
from statfem.errors import SolveError
from statfem.mesh.geometry import nodal_normals
from statfem.mesh.mesh import Block, Mesh

Value: TypeAlias = float | str
Values: TypeAlias = Mapping[str, Array]  # by parameter: (sample,), or (sample, cell) for a field


@dataclass(frozen=True, eq=False)
class Region:
    cells: Array
    modulus: Value
    poisson_ratio: Value


@dataclass(frozen=True, eq=False)
class Support:
    dofs: Array
    value: Value


@dataclass(frozen=True, eq=False)
class Load:
    """A dead load: `value` times the nodal forces `pattern` (dof,)."""

    pattern: Array
    value: Value


@dataclass(frozen=True, eq=False)
class Pressure:
    """A pressure on outward-facing faces, each with the thickness of its cell."""

    faces: Block
    section: Array
    value: Value

    def pattern(self, points: Array) -> Array:
        """The nodal forces (dof,) of a unit pressure when the nodes are at `points`."""
        force = np.zeros(points.shape)
        normals = nodal_normals(points[self.faces.nodes], self.faces.cell)
        np.subtract.at(force, self.faces.nodes, normals * self.section[:, None, None])
        return force.ravel()


@dataclass(frozen=True, eq=False)
class Structure:
    """Later regions override earlier ones. `section` is each cell's area, thickness, or 1 in 3D."""

    mesh: Mesh
    analysis: str
    material: str
    section: Array
    regions: Sequence[Region]
    supports: Sequence[Support]
    loads: Sequence[Load | Pressure]

    @cached_property
    def free(self) -> Array:
        """Whether each degree of freedom is unsupported: (dof,)."""
        free = np.ones(self.mesh.points.size, dtype=bool)
        for support in self.supports:
            free[support.dofs] = False
        return free

    def elasticity(self, values: Values, count: int) -> tuple[Array, Array]:
        """Young's modulus and Poisson's ratio, each (cell, sample)."""
        modulus, ratio = np.empty((2, self.mesh.cell_count, count))
        for region in self.regions:
            cells = slice(None) if len(region.cells) == self.mesh.cell_count else region.cells
            for target, value in ((modulus, region.modulus), (ratio, region.poisson_ratio)):
                samples = evaluate(value, values, count)
                target[cells] = samples if samples.ndim == 1 else samples[:, cells].T
        if not (modulus.min() > 0 and ratio.min() > -1 and ratio.max() < 0.5):
            valid = ((modulus > 0) & (ratio > -1) & (ratio < 0.5)).all(axis=0)
            raise SolveError(
                "the material needs E > 0 and -1 < nu < 0.5; use lognormal for E and uniform for nu",
                int(np.argmin(valid)),
            )
        return modulus, ratio

    def prescribed(self, values: Values, count: int) -> Array:
        """The displacement of the supported degrees of freedom: (fixed, sample)."""
        fixed = np.flatnonzero(~self.free)
        result = np.zeros((len(fixed), count))
        for support in self.supports:
            if support.value != 0:
                result[np.searchsorted(fixed, support.dofs)] = evaluate(support.value, values, count)
        return result


def evaluate(value: Value, values: Values, count: int) -> Array:
    return values[value] if isinstance(value, str) else np.full(count, float(value))
