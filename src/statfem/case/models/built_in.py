"""A model with a built-in material."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from statfem.arrays import Array
from statfem.case.models.problem import Problem
from statfem.errors import InputError
from statfem.fields.balance import Balance
from statfem.fields.outputs import Traits
from statfem.fields.singularities import Singularity
from statfem.mechanics.restraint import check_restraint
from statfem.mechanics.singularities import find_singularities
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values
from statfem.model_error.modes import ErrorModes
from statfem.prior.expansion import Expansion
from statfem.prior.parameters import ParameterSpace
from statfem.prior.prior import Mechanics, Moments, Prior
from statfem.prior.recipe import Recipe
from statfem.prior.sampling import ForwardModel
from statfem.prior.states import StatesModel
from statfem.prior.tangent import tangent_fields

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
    def sources(self) -> list[Path]:
        cut = [self.case.spec.datasets[each.measured] for each in self.case.spec.supports if each.measured]
        return [*self.case.table_files, *(path for each in cut for path in self.case.files(each.readings))]

    @property
    def description(self) -> str:
        size, held = self.structure.dofs.size, len(self.structure.constraints.dependent)
        materials = " and ".join(each.material for each in self.structure.groups)
        return f"{materials}; {size:,} degrees of freedom, {held:,} prescribed"

    def check(self) -> None:
        case, constraints = self.case, self.structure.constraints
        self.recipe()
        with case.at("supports"):
            constraints.check()
            check_restraint(self.structure)
            if not constraints.independent.any():
                raise InputError("Every node is held, so nothing is left to solve for. Support only the boundary.")
        with case.at("loads"):
            if not (self.structure.loads or self.structure.heating or constraints.can_move):
                raise InputError("Nothing loads the structure. Add a load, or a support that moves.")

    @property
    def singularities(self) -> list[Singularity]:
        return find_singularities(self.structure)

    def solver(self, reference: Values | None = None) -> "StructureSolver":
        """It is fastest near `reference`, which is by default the parameters' means."""
        from statfem.mechanics.solve.solver import StructureSolver  # loads the compiler, which only solving needs

        return StructureSolver(self.structure, reference or self.scalars.means())

    def solving(self, folder: Path) -> AbstractContextManager[ForwardModel]:
        return nullcontext(self.solver() if self.plan is None else StatesModel(self.plan, self._solvers()))

    def _states(self) -> list[Values]:
        """The parameters' means in each state of load."""
        assert self.plan is not None
        switches = map(self.plan.constants, np.eye(len(self.plan)))
        return [self.scalars.means() | {name: np.array([value]) for name, value in each.items()} for each in switches]

    def _solvers(self) -> list["StructureSolver"]:
        """A linear model's states share their tangent."""
        states = self._states()
        return [self.solver(each) for each in states] if self.traits.finite_strain else [self.solver()] * len(states)

    def balance(self, displacement: Array, fields: Mapping[str, Array]) -> Balance | None:
        return self.solver().balance(displacement, fields)

    def recipe(self, method: str | None = None) -> Recipe:
        """A prior that only checks another needs no errors."""
        spec = self.case.spec.prior
        return replace(
            super().recipe(method),
            errors=spec.model_error and method in (None, spec.method),
            states=len(self.plan or ()),
        )

    def assemble(self, space: ParameterSpace, moments: Moments, method: str | None) -> Prior:
        prior = replace(super().assemble(space, moments, method), parts=self.structure.parts)
        if not self.recipe(method).errors:
            return prior if self.plan is None else prior.split(self.plan, [None] * len(self.plan))
        if self.plan is None:
            return replace(prior, errors=self._errors([self.solver()], [self.scalars.means()])[0])
        return prior.split(self.plan, self._errors(self._solvers(), self._states()))

    def linearised(self, prior: Prior, germ: Array, spread: Array | None = None) -> Prior:
        values = self.space.values(germ[None])
        solver = self.solver(values)
        fields = tangent_fields(solver, self.space, germ, spread, "point_stress" in prior.fields)
        errors = self._errors([solver], [values])[0] if prior.errors and spread is not None else prior.errors
        expansion = Expansion(self.space.random, self.space.size, 1)
        return replace(prior, fields=fields, errors=errors, expansion=expansion, original=prior.original or prior)

    def _errors(self, solvers: list["StructureSolver"], states: list[Values]) -> list[ErrorModes]:
        from statfem.mechanics.perturbations.solve import error_modes  # loads the compiler

        return error_modes(solvers, states, {name: each.std for name, each in self.scalars.random.items()})

    def cells_of(self, modulus: str) -> Array:
        own = [region.cells for region in self.structure.regions if modulus in region.properties.values()]
        return np.sort(np.concatenate([np.arange(0), *own]))

    def free(self, moments: Moments) -> Array:
        dofs = self.structure.dofs
        return dofs.by_node(~np.isin(np.arange(dofs.size), self.structure.constraints.held))
