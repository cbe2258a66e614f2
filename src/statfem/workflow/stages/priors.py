"""The stages that lead to a prior."""

import logging
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.case.case import Case
from statfem.case.models.build import build_problem
from statfem.case.models.problem import Problem
from statfem.case.slices import prior_settings, structure_settings
from statfem.files import netcdf
from statfem.files.record import Origin, Record
from statfem.model_error.record import add_errors, errors_of
from statfem.prior.parameters import ParameterSpace
from statfem.prior.parts import joined_moments, part_record, weights_record
from statfem.prior.sampling import Batch
from statfem.prior.states import state_name
from statfem.prior.weights import combined

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 10


def expand_fields(case: Case, model: str, output: Path) -> None:
    """The modes are stored so that every batch uses the very same ones, on whatever machine it runs."""
    record = Record.new("fields", case.origin(structure_settings(case, model), model=model))
    for number, modes in enumerate(build_problem(case, model).space.fields.values()):
        record.add(f"modes_{number}", (f"term_{number}", "cell"), modes)
    netcdf.write(output, record)


def solve_samples(case: Case, model: str, method: str, first: int, stop: int, fields: list[Path], output: Path) -> None:
    problem = build_problem(case, model)
    space, reported = _space(problem, fields), time.monotonic()

    def progress(done: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > _PROGRESS_SECONDS:
            reported = time.monotonic()
            log.warning("%s, %s: %d of samples %d to %d are solved", case.name, model, done, first, stop - 1)

    with case.at("models", model), problem.sampling(output.with_suffix(".runs"), space, method) as solver:
        batch = problem.recipe(method).solve(solver, space, first, stop, progress)
        netcdf.write(output, batch.record(_origin(case, model, method)))
    log.info("Solved samples %d to %d; the largest relative residual is %.1e", first, stop - 1, np.max(batch.residuals))


def solve_errors(case: Case, model: str, first: int, stop: int, fields: list[Path], output: Path) -> None:
    """The error modes of a range of the states of load."""
    problem, record = build_problem(case, model), Record.new("errors", _origin(case, model, case.spec.prior.method))
    with case.at("models", model):
        for number, errors in enumerate(problem.errors(_space(problem, fields), first, stop)):
            add_errors(record, errors, state_name(number, ""))
    record.attributes["states"] = stop - first
    netcdf.write(output, record)


def weigh_samples(case: Case, model: str, method: str, fields: list[Path], batches: list[Path], output: Path) -> None:
    """The first step for a prior that is too large for one job."""
    problem = build_problem(case, model)
    with case.at("prior"):
        moments = problem.recipe(method).weigh(_space(problem, fields), _batches(batches))
    netcdf.write(output, weights_record(moments, _origin(case, model, method)))


def combine_samples(
    case: Case, model: str, method: str, part: int, weights: Path, batches: list[Path], output: Path
) -> None:
    """The second step, for one part of the mesh."""
    parts = build_problem(case, model).recipe(method).parts
    fields, outputs = combined(netcdf.read(weights, "weights")["weights"], _batches(batches), part, parts)
    netcdf.write(output, part_record(fields, outputs, _origin(case, model, method)))


def gather_prior(
    case: Case, model: str, method: str, fields: list[Path], sources: list[Path], errors: list[Path], output: Path
) -> None:
    """`sources` are the batches, or for a large prior its weights and then its parts."""
    problem = build_problem(case, model)
    space, recipe = _space(problem, fields), problem.recipe(method)
    records = [netcdf.read(path, "errors", mapped=True) for path in errors]
    modes = [
        errors_of(each, case.mesh, state_name(i, "")) for each in records for i in range(each.attributes["states"])
    ]
    known = [each for each in modes if each is not None]
    with case.at("prior"):
        if recipe.parts > 1:
            prior = problem.assemble(space, joined_moments(sources[0], sources[1:]), method, known)
        else:
            prior = problem.gather(space, _batches(sources), method, known)
    log.info("%d modes, by %s; %s", prior.displacement.rank, prior.solved_by, dict(prior.quality))
    prior.save(output)


def _origin(case: Case, model: str, method: str) -> Origin:
    return case.origin(prior_settings(case, model), model=model, method=method)


def _batches(paths: list[Path]) -> Iterator[Batch]:
    return (Batch.of(netcdf.read(path, "samples", mapped=True)) for path in paths)


def _space(problem: Problem, files: list[Path]) -> ParameterSpace:
    modes = [each for path in files for each in netcdf.read(path, "fields").arrays.values()]
    return replace(problem.scalars, fields=dict(zip(problem.fields, modes, strict=True)))
