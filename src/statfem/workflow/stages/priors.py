"""The stages that lead to a prior."""

import logging
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.case.case import Case
from statfem.case.models.build import build_problem
from statfem.case.models.problem import Problem
from statfem.case.slices import prior_settings, structure_settings
from statfem.files import netcdf
from statfem.files.record import Record
from statfem.prior.parameters import ParameterSpace
from statfem.prior.sampling import Batch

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
    reported = time.monotonic()

    def progress(done: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > _PROGRESS_SECONDS:
            reported = time.monotonic()
            log.warning("%s, %s: %d of samples %d to %d are solved", case.name, model, done, first, stop - 1)

    origin = case.origin(prior_settings(case, model), model=model, method=method)
    with case.at("models", model), problem.solving(output.with_suffix(".runs")) as solver:
        batch = problem.recipe(method).solve(solver, _space(problem, fields), first, stop, progress)
        netcdf.write(output, batch.record(origin))
    log.info("Solved samples %d to %d; the largest relative residual is %.1e", first, stop - 1, np.max(batch.residuals))


def gather_prior(case: Case, model: str, method: str, fields: list[Path], batches: list[Path], output: Path) -> None:
    problem = build_problem(case, model)
    solved = (Batch.of(netcdf.read(path, "samples")) for path in batches)
    with case.at("prior"):
        prior = problem.gather(_space(problem, fields), solved, method)
    log.info("%d modes; %s", len(prior.displacement.factor), dict(prior.quality))
    prior.save(output)


def _space(problem: Problem, files: list[Path]) -> ParameterSpace:
    modes = [each for path in files for each in netcdf.read(path, "fields").arrays.values()]
    return replace(problem.scalars, fields=dict(zip(problem.fields, modes, strict=True)))
