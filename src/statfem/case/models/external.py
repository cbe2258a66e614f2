"""Models that another program solves: on demand, or beforehand into a table."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree
from typing import NoReturn

from statfem.case.models.problem import Problem
from statfem.errors import InputError, blame
from statfem.external.program import Command, Function
from statfem.external.solver import ProgramSolver, with_modulus
from statfem.external.tables import read_samples
from statfem.fields.outputs import model_outputs
from statfem.files.fingerprint import FileWatch
from statfem.model_error.modes import ErrorModes
from statfem.prior.given import given_moments
from statfem.prior.parameters import ParameterSpace
from statfem.prior.prior import Prior
from statfem.prior.recipe import Recipe
from statfem.prior.sampling import Batch, ForwardModel

_BATCH_SIZES = {"chaos": 4, "monte_carlo": 32}


class ProgramProblem(Problem):
    runs_code = True

    @property
    def program(self) -> Command | Function:
        case, spec = self.case, self.spec
        if spec.function is not None:
            return Function(spec.function, case.file(""), case.files(spec.files))
        templates, files = case.files(spec.template), case.files(spec.files)
        return Command(spec.words, templates, files, str(spec.output), spec.stress_output, case.units)

    @property
    def sources(self) -> list[Path]:
        return self.program.sources

    @property
    def description(self) -> str:
        source = self.spec.function or shlex.join(self.spec.words)
        return f"the {self.spec.kind} {source}; running this case runs that code"

    def check(self) -> None:
        self.recipe()
        with self.case.at("models", self.model):
            self.program.check(self.scalars.means())

    def batch_size(self, method: str | None = None, given: int | None = None) -> int:
        spec = self.case.spec.prior
        return given or spec.batch_size or _BATCH_SIZES[method or spec.method]

    @contextmanager
    def solving(self, folder: Path) -> Iterator[ForwardModel]:
        """The folder is removed only if the block succeeds."""
        inputs = FileWatch(self.sources)
        yield ProgramSolver(self.case.mesh, self.program, self.spec.seconds, folder, self.solution_key, inputs)
        rmtree(folder, ignore_errors=True)


class TableProblem(Problem):
    solvable = False

    @property
    def sources(self) -> list[Path]:
        return [*self.case.files(self.spec.table), *self.case.files(self.spec.stress_table)]

    @property
    def description(self) -> str:
        return f"the table {self.spec.table}"

    def check(self) -> None:
        self.compute_prior()

    def solving(self, folder: Path) -> NoReturn:
        raise InputError(f"'{self.model}' is a table, which cannot be solved. Name another `model`.")

    def recipe(self, method: str | None = None) -> Recipe:
        return Recipe(self.case.mesh, self.variables, 0, self.case.spec.seed, modes=self.case.spec.prior.modes)

    def gather(
        self,
        space: ParameterSpace,
        batches: Iterable[Batch],
        method: str | None = None,
        errors: Sequence[ErrorModes] = (),
    ) -> Prior:
        return self.compute_prior()

    def compute_prior(self) -> Prior:
        case, spec, (table, *stresses) = self.case, self.case.spec.prior, self.sources
        with case.at("models", self.model):
            if self.fields:
                raise InputError("A table cannot hold a `field`. Give this model its own `parameters`, without one.")
            stress_table, names = next(iter(stresses), None), list(self.scalars.random)
            fields, values = read_samples(case.mesh, case.units, table, stress_table, names)
            fields, outputs = with_modulus(fields, values, case.mesh), model_outputs(case.mesh)
            with blame(table):
                regress = spec.method == "chaos"
                space, moments = given_moments(self.scalars, values, fields, outputs, regress, spec.degree, spec.modes)
        return self.assemble(space, moments, None)
