"""From a case's keys to another solver, or to the moments of its table."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree

from statfem.errors import InputError, blame
from statfem.external.program import Command, Function
from statfem.external.solver import Solver, with_modulus
from statfem.external.tables import read_samples
from statfem.prior.given import given_moments
from statfem.prior.parameters import ParameterSpace
from statfem.prior.prior import Moments
from statfem.study.fingerprint import fingerprint
from statfem.study.problem import Problem
from statfem.study.settings import structure_settings


def program_of(problem: Problem) -> Command | Function:
    case, spec = problem.case, problem.spec
    if spec.function is not None:
        return Function(spec.function, case.file(""), case.files(spec.files))
    templates, files = case.files(spec.template), case.files(spec.files)
    return Command(spec.words, templates, files, str(spec.output), spec.stress_output, case.units)


def solution_key(problem: Problem) -> str:
    """A fingerprint of the settings and the user's files that any model's solutions depend on."""
    case, spec = problem.case, problem.spec
    runs_code = spec.kind in ("command", "function")
    files = program_of(problem).sources if runs_code else [*case.files(spec.table), *case.files(spec.stress_table)]
    return fingerprint(case.mesh_files, structure_settings(case, problem.model), files)


@contextmanager
def running(problem: Problem, folder: Path) -> Iterator[Solver]:
    """The samples' folders are removed only if the block succeeds."""
    yield Solver(problem.case.mesh, program_of(problem), problem.spec.seconds, folder, solution_key(problem))
    rmtree(folder, ignore_errors=True)


def table_moments(problem: Problem) -> tuple[ParameterSpace, Moments]:
    case, spec, prior = problem.case, problem.spec, problem.case.spec.prior
    if problem.fields:
        raise InputError("A table cannot hold a `field`. Give this model its own `parameters`, without one.")
    table, stresses = case.file(str(spec.table)), case.file(spec.stress_table) if spec.stress_table else None
    fields, values = read_samples(case.mesh, case.units, table, stresses, list(problem.scalars.random))
    fields = with_modulus(fields, values, case.mesh)
    with blame(table):
        return given_moments(problem.scalars, values, fields, prior.method == "chaos", prior.degree, prior.modes)
