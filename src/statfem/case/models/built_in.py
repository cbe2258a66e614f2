"""A model with a built-in material."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from statfem.arrays import Array
from statfem.case.models.problem import Problem
from statfem.errors import InputError
from statfem.fields.balance import Balance
from statfem.fields.outputs import Traits
from statfem.mechanics.restraint import check_restraint
from statfem.mechanics.structure import Structure
from statfem.prior.prior import Mechanics, Moments
from statfem.prior.sampling import ForwardModel

if TYPE_CHECKING:
    from statfem.mechanics.solve.solver import StructureSolver


@dataclass(frozen=True, eq=False)
class BuiltInProblem(Problem):
    structure: Structure = field(kw_only=True)

    @property
    def traits(self) -> Traits:
        return self.structure.traits

    @property
    def mechanics(self) -> Mechanics:
        return self

    @property
    def description(self) -> str:
        size, held = self.structure.dofs.size, len(self.structure.constraints.dependent)
        return f"{self.structure.material}; {size:,} degrees of freedom, {held:,} prescribed"

    def check(self) -> None:
        case, constraints = self.case, self.structure.constraints
        self.recipe()
        with case.at("supports"):
            check_restraint(case.mesh, constraints)
            if not constraints.independent.any():
                raise InputError("Every node is held, so nothing is left to solve for. Support only the boundary.")
        with case.at("loads"):
            if not self.structure.loads and not constraints.can_move:
                raise InputError("Nothing loads the structure. Add a load, or a support that moves.")

    def solver(self) -> "StructureSolver":
        from statfem.mechanics.solve.solver import StructureSolver  # loads the compiler, which only solving needs

        return StructureSolver(self.structure, self.scalars.means())

    def solving(self, folder: Path) -> AbstractContextManager[ForwardModel]:
        return nullcontext(self.solver())

    def balance(self, displacement: Array, fields: Mapping[str, Array]) -> Balance:
        return self.solver().balance(displacement, fields)

    def cells_of(self, modulus: str) -> Array:
        own = [region.cells for region in self.structure.regions if modulus in region.properties.values()]
        return np.sort(np.concatenate([np.arange(0), *own]))

    def free(self, moments: Moments) -> Array:
        return self.structure.dofs.by_node(self.structure.constraints.independent)
