"""One model of a case, and the steps from it to its prior. The workflow runs them as jobs, and Python in turn."""

import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.schema.model import ModelSpec
from statfem.case.schema.parameters import RandomField
from statfem.case.slices import prior_settings, structure_settings
from statfem.fields.corners import sharp_corners
from statfem.fields.outputs import SOLUTION, Traits
from statfem.fields.singularities import Singularity
from statfem.files.fingerprint import fingerprint
from statfem.gaussian.kernels import KERNELS
from statfem.mechanics.structure import Structure
from statfem.mesh.geometry import cell_measures
from statfem.model_error.modes import ErrorModes
from statfem.prior.design import plan_chaos
from statfem.prior.expansion import Expansion
from statfem.prior.load_plan import LoadPlan
from statfem.prior.parameters import ParameterSpace, log_std
from statfem.prior.prior import Mechanics, Moments, Prior
from statfem.prior.recipe import Recipe
from statfem.prior.sampling import Batch, ForwardModel

DEFAULT_MONTE_CARLO_SAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """`scalars` lacks the modes of the random `fields`, which take time to compute. A model that another program
    solves has no `structure`."""

    case: Case
    model: str
    scalars: ParameterSpace
    fields: dict[str, RandomField]
    structure: Structure | None = None
    plan: LoadPlan | None = None

    solvable: ClassVar[bool] = True
    runs_code: ClassVar[bool] = False

    @property
    def spec(self) -> ModelSpec:
        return self.case.spec.models[self.model]

    @property
    def variables(self) -> int:
        return self.scalars.size + sum(field.terms for field in self.fields.values())

    @property
    def traits(self) -> Traits:
        return Traits(bool(self.spec.finite_strain), bool(self.spec.linear and not self.spec.finite_strain))

    @property
    def mechanics(self) -> Mechanics | None:
        return None

    @property
    def sources(self) -> list[Path]:
        """The user's files, other than the mesh, that its solutions depend on."""
        return []

    @cached_property
    def solution_key(self) -> str:
        """A fingerprint of the settings and files that its solutions depend on."""
        plan = [] if self.plan is None else [self.plan.to_json()]
        return fingerprint(self.case.mesh_files, structure_settings(self.case, self.model), self.sources, *plan)

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def check(self) -> None:
        """Raise what can be known to be wrong without a solve."""

    @abstractmethod
    def solving(self, folder: Path) -> AbstractContextManager[ForwardModel]:
        """Another program works in `folder`."""

    @property
    def singularities(self) -> list[Singularity]:
        return sharp_corners(self.case.mesh)

    def cells_of(self, modulus: str) -> Array:
        """The cells whose modulus is this parameter."""
        return np.arange(self.case.mesh.cell_count)

    def free(self, moments: Moments) -> Array:
        """Which translations (node, component) no support holds."""
        return moments.fields["displacement"].std > 0

    def recipe(self, method: str | None = None) -> Recipe:
        """For the case's own method, or for `monte_carlo` as the check of a chaos prior."""
        spec, mesh, seed = self.case.spec.prior, self.case.mesh, self.case.spec.seed
        if (method or spec.method) == "monte_carlo":
            samples = spec.check_samples or spec.samples or DEFAULT_MONTE_CARLO_SAMPLES
            return Recipe(mesh, self.variables, samples, seed, modes=spec.modes)
        with self.case.at("prior"):
            plan = plan_chaos(self.variables, spec.degree, spec.samples, spec.design == "random")
        return Recipe(mesh, self.variables, plan.samples, seed, plan)

    def batches(self, method: str | None = None, size: int | None = None) -> list[tuple[int, int]]:
        return self.recipe(method).batches(self.batch_size(method, size))

    def batch_size(self, method: str | None = None, given: int | None = None) -> int:
        return given or self.case.spec.prior.batch_size or self.recipe(method).batch_size

    @cached_property
    def space(self) -> ParameterSpace:
        """With the modes of the random fields."""
        from statfem.gaussian.karhunen_loeve import expand  # slow to import

        mesh, fields = self.case.mesh, {}
        for name, field in self.fields.items():
            cells, kernel = self.cells_of(name), KERNELS[field.kernel]
            fields[name] = np.zeros((field.terms, mesh.cell_count))
            if len(cells):
                modes = expand(mesh.cell_centers[cells], cell_measures(mesh)[cells], kernel, field.length, field.terms)
                fields[name][:, cells] = log_std(field.relative_std) * modes
        return replace(self.scalars, fields=fields)

    def sampling(
        self, folder: Path, space: ParameterSpace, method: str | None = None
    ) -> AbstractContextManager[ForwardModel]:
        """The same as `solving`, for the samples of a prior."""
        return self.solving(folder)

    def error_groups(self, method: str | None = None) -> list[tuple[int, int]]:
        """The ranges of states whose error modes are solved together."""
        return []

    def errors(self, space: ParameterSpace, first: int, stop: int) -> list[ErrorModes]:
        return []

    def gather(
        self,
        space: ParameterSpace,
        batches: Iterable[Batch],
        method: str | None = None,
        errors: Sequence[ErrorModes] = (),
    ) -> Prior:
        return self.assemble(space, self.recipe(method).gather(space, batches), method, errors)

    def assemble(
        self, space: ParameterSpace, moments: Moments, method: str | None, errors: Sequence[ErrorModes] = ()
    ) -> Prior:
        """`errors` are by state."""
        case, quality, held = self.case, dict(moments.quality), []
        for name, modes in space.fields.items():
            if len(cells := self.cells_of(name)):
                variance = np.average(np.sum(modes**2, axis=0)[cells], weights=cell_measures(case.mesh)[cells])
                held.append(float(variance) / log_std(self.fields[name].relative_std) ** 2)
        if held:
            quality["field_variance_held"] = min(held)
        origin = case.origin(
            prior_settings(case, self.model), model=self.model, method=method or case.spec.prior.method
        )
        return Prior(
            case.mesh,
            moments.fields,
            moments.outputs,
            self.free(moments),
            self.traits,
            space.logarithmic,
            quality,
            origin,
            self.mechanics,
            Expansion(space.random, space.size, moments.degree),
            singularities=self.singularities,
            solved_by=self.recipe(method).solved_by,
        )

    def compute_prior(self) -> Prior:
        """All steps in this process."""
        recipe = self.recipe()
        with self.solving_here() as solver:
            return self.gather(self.space, (recipe.solve(solver, self.space, *each) for each in self.batches()))

    def nominal(self) -> dict[str, Array]:
        """The displacement, the stresses by cell and the resultants, at the parameters' means."""
        with self.solving_here() as solver:
            fields = solver.solve(self.scalars.means(), 1)
        return {name: fields[name][0] for name in SOLUTION if name in fields}

    @contextmanager
    def solving_here(self) -> Iterator[ForwardModel]:
        """In a temporary folder, which stays only if another program failed there, for its log."""
        folder = Path(tempfile.mkdtemp(prefix="statfem-")) if self.runs_code else Path()
        with self.case.at("models", self.model) if self.case.path else nullcontext(), self.solving(folder) as solver:
            yield solver
