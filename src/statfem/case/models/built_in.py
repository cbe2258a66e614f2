"""A model with a built-in material."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from statfem.arrays import Array, chunks
from statfem.case.models.effort import passes, state_groups
from statfem.case.models.problem import Problem
from statfem.errors import InputError
from statfem.fields.balance import Balance
from statfem.fields.outputs import Traits
from statfem.fields.singularities import Singularity
from statfem.mechanics.linearity import Linearity
from statfem.mechanics.restraint import check_restraint
from statfem.mechanics.singularities import find_singularities
from statfem.mechanics.solve.sizes import MANY
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Values
from statfem.model_error.modes import ErrorModes
from statfem.prior.expansion import Expansion
from statfem.prior.parameters import ParameterSpace
from statfem.prior.prior import Mechanics, Moments, Prior
from statfem.prior.recipe import Recipe
from statfem.prior.sampling import Differentiable, ForwardModel
from statfem.prior.states import StatesModel
from statfem.prior.tangent import Tangent, pair_count

if TYPE_CHECKING:
    from statfem.mechanics.solve.solver import Gives, StructureSolver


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

    def solver(self, reference: Values | None = None, solves: int = MANY) -> "StructureSolver":
        """It is fastest near `reference`, which is by default the parameters' means, and for about so many solves."""
        from statfem.mechanics.solve.inverse.linear import LinearSolver  # loads the compiler, which only solving needs
        from statfem.mechanics.solve.solver import StructureSolver

        return StructureSolver(
            self.structure, reference or self.scalars.means(), LinearSolver.of(self.structure, solves)
        )

    def solving(self, folder: Path) -> AbstractContextManager[ForwardModel]:
        states = self._states(self.scalars.means())
        return nullcontext(self._model(self._solvers(states, self.solver(solves=len(states)), "all")))

    def sampling(
        self, folder: Path, space: ParameterSpace, method: str | None = None
    ) -> AbstractContextManager[ForwardModel]:
        recipe = self.recipe(method)
        base = self.solver(reference := self._reference(space, recipe), passes(recipe))
        return nullcontext(self._model(self._solvers(self._states(reference), base, self._gives(recipe))))

    def _reference(self, space: ParameterSpace, recipe: Recipe) -> Values:
        """Sensitivities are taken where the germ is zero."""
        return space.values(np.zeros((1, space.size))) if recipe.pairs else self.scalars.means()

    def _gives(self, recipe: Recipe) -> "Gives":
        return "all" if recipe.keeps_details or self.case.mesh.has_members else "sites"

    def _states(self, values: Values) -> list[Values]:
        """These values in each state of load."""
        switches = [{}] if self.plan is None else map(self.plan.constants, np.eye(len(self.plan)))
        return [{**values, **{name: np.array([value]) for name, value in each.items()}} for each in switches]

    def _solvers(self, states: list[Values], base: "StructureSolver", gives: "Gives") -> list["StructureSolver"]:
        """A linear model's states share their inverse."""
        first = base.about(states[0], gives)
        return [first, *(first.about(each, gives) for each in states[1:])]

    def _model(self, solvers: list["StructureSolver"]) -> Differentiable:
        return solvers[0] if self.plan is None else StatesModel(self.plan, solvers)

    def balance(self, displacement: Array, fields: Mapping[str, Array]) -> Balance | None:
        return self.solver().balance(displacement, fields)

    def recipe(self, method: str | None = None) -> Recipe:
        """A prior that only checks another needs no errors."""
        return self._recipe if method in (None, self.case.spec.prior.method) else self._sampled(method, errors=False)

    @cached_property
    def _recipe(self) -> Recipe:
        """The cheapest sound one, unless the case says how to sample."""
        spec = self.case.spec.prior
        recipe = self._sampled(None, spec.model_error)
        if recipe.plan is None or spec.samples or spec.degree or spec.design == "random":
            return recipe
        if self.fields:
            return recipe.by_sensitivities(self.scalars) if recipe.plan.degree == 1 else recipe
        if not self.variables or (linearity := Linearity.of(self.structure, self.scalars.random)) is None:
            return recipe
        switches = {} if self.plan is None else self.plan.constants(np.ones(len(self.plan)))

        def terms(values: Values, count: int) -> tuple[Array, Array]:
            return linearity({**values, **{name: np.ones(count) for name in switches}}, count)

        return recipe.superposed(self.scalars, terms)

    def _sampled(self, method: str | None, errors: bool) -> Recipe:
        return replace(Problem.recipe(self, method), errors=errors, states=len(self.plan or ()))

    def error_groups(self, method: str | None = None) -> list[tuple[int, int]]:
        recipe = self.recipe(method)
        return [(each.start, each.stop) for each in state_groups(recipe)] if recipe.errors else []

    def errors(self, space: ParameterSpace, first: int, stop: int) -> list[ErrorModes]:
        states = self._states(reference := self._reference(space, self.recipe()))
        return self._errors(self._solvers(states, self.solver(reference), "all"), states, slice(first, stop))

    def _errors(self, solvers: list["StructureSolver"], states: list[Values], wanted: slice) -> list[ErrorModes]:
        from statfem.mechanics.perturbations.solve import error_modes  # loads the compiler

        return error_modes(solvers, states, {name: each.std for name, each in self.scalars.random.items()}, wanted)

    def compute_prior(self) -> Prior:
        """The samples and the errors share their solvers."""
        recipe, space = self.recipe(), self.space
        states = self._states(reference := self._reference(space, recipe))
        with self.case.at("models", self.model) if self.case.path else nullcontext():
            solvers = self._solvers(
                states, self.solver(reference, MANY if recipe.errors else passes(recipe)), self._gives(recipe)
            )
            moments = recipe.gather(
                space, (recipe.solve(self._model(solvers), space, *each) for each in self.batches())
            )
            whole = [solver.giving("all") for solver in solvers]
            return self.assemble(
                space, moments, None, self._errors(whole, states, slice(None)) if recipe.errors else ()
            )

    def assemble(
        self, space: ParameterSpace, moments: Moments, method: str | None, errors: Sequence[ErrorModes] = ()
    ) -> Prior:
        prior = replace(super().assemble(space, moments, method), parts=self.structure.parts)
        if self.plan is None:
            return replace(prior, errors=errors[0] if errors else None)
        return prior.split(self.plan, errors or [None] * len(self.plan))

    def tangents(self, prior: Prior) -> Callable[[Array, Array | None], Prior]:
        base, space, mesh = self.solver(), self.space, self.case.mesh
        expansion, original = Expansion(space.random, space.size, 1), prior.original or prior
        whole: Gives = "sites" if "nodal_stress" in prior.fields else "all"

        def about(germ: Array, spread: Array | None) -> Prior:
            values, tangent = space.values(germ[None]), Tangent.about(germ, spread, pair_count(mesh.points.size))
            solver = base.about(values, "motions" if spread is None and not mesh.has_members else whole)
            fields = tangent.fields(solver, space, list(chunks(len(tangent.germs), self.recipe().batch_size)))
            errors = prior.errors
            if errors and spread is not None:
                (errors,) = self._errors([solver.giving("all")], [values], slice(None))
            fields = {name: each for name, each in fields.items() if name in prior.fields}
            return replace(prior, fields=fields, errors=errors, expansion=expansion, original=original)

        return about

    def cells_of(self, modulus: str) -> Array:
        own = [region.cells for region in self.structure.regions if modulus in region.properties.values()]
        return np.sort(np.concatenate([np.arange(0), *own]))

    def free(self, moments: Moments) -> Array:
        dofs = self.structure.dofs
        return dofs.by_node(~np.isin(np.arange(dofs.size), self.structure.constraints.held))
