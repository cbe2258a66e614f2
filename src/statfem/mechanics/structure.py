"""What a built-in model consists of: a mesh with regions, constraints and loads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import SolveError
from statfem.fields.dofs import Dofs
from statfem.fields.outputs import Traits
from statfem.mechanics.constraints import Constraints
from statfem.mechanics.loads import Load, Pressure
from statfem.mechanics.materials.catalogue import MATERIALS
from statfem.mechanics.materials.material import Material
from statfem.mechanics.values import Value, Values, evaluate
from statfem.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Region:
    """Cells that share the material's parameters, by name."""

    cells: Array
    properties: Mapping[str, Value]


@dataclass(frozen=True, eq=False)
class Structure:
    """Each cell is in one region. `section` is each cell's area, thickness, or 1 in 3D."""

    mesh: Mesh
    analysis: str
    material: str
    section: Array
    regions: Sequence[Region]
    constraints: Constraints
    loads: Sequence[Load | Pressure]

    @property
    def dofs(self) -> Dofs:
        return self.constraints.dofs

    @property
    def law(self) -> Material:
        return MATERIALS[self.material]

    @property
    def traits(self) -> Traits:
        return Traits(finite_strain=self.law.finite_strain, linear=not self.law.finite_strain)

    @property
    def parts(self) -> Array:
        """A number for each cell, which is the same where material and section are."""
        region = np.zeros(self.mesh.cell_count)
        for number, each in enumerate(self.regions):
            region[each.cells] = number
        return np.unique(np.column_stack([region, self.section]), axis=0, return_inverse=True)[1].ravel()

    def properties(self, values: Values, count: int) -> dict[str, Array]:
        """The material's parameters by name, each (cell, sample)."""
        properties = {}
        for parameter in self.law.parameters:
            target = properties[parameter.name] = np.empty((self.mesh.cell_count, count))
            for region in self.regions:
                cells = slice(None) if len(region.cells) == self.mesh.cell_count else region.cells
                samples = evaluate(region.properties[parameter.name], values, count)
                target[cells] = samples if samples.ndim == 1 else samples[:, cells].T
            if not parameter.admits(np.array([target.min(), target.max()])).all():
                sample = int(np.argmin(parameter.admits(target).all(axis=0)))
                raise SolveError(f"{parameter.requirement}. {parameter.remedy}", sample)
        return properties
