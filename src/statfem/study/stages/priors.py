"""The stages that lead to a prior."""

import logging
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.prior.parameters import ParameterSpace
from statfem.study import store
from statfem.study.case import Case
from statfem.study.forward import assemble_prior, parameter_space, solving
from statfem.study.prior_files import read_batch, write_batch, write_prior
from statfem.study.problem import Problem, build_problem
from statfem.study.settings import prior_settings, structure_settings

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 10


def expand_fields(case: Case, model: str, output: Path) -> None:
    """The modes are stored so that every batch uses the very same ones, on whatever machine it runs."""
    record = store.new_record("fields", case, structure_settings(case, model), model=model)
    for number, modes in enumerate(parameter_space(build_problem(case, model)).fields.values()):
        record.add(f"modes_{number}", (f"term_{number}", "cell"), modes)
    store.write(output, record)


def solve_samples(case: Case, model: str, method: str, first: int, stop: int, fields: list[Path], output: Path) -> None:
    problem = build_problem(case, model)
    reported = time.monotonic()

    def progress(done: int) -> None:
        nonlocal reported
        if time.monotonic() - reported > _PROGRESS_SECONDS:
            reported = time.monotonic()
            log.warning("%s, %s: %d of samples %d to %d are solved", case.name, model, done, first, stop - 1)

    record = store.new_record("samples", case, prior_settings(case, model), model=model, method=method)
    with case.at("models", model), solving(problem, output) as solver:
        batch = problem.recipe(method).solve(solver, _space(problem, fields), first, stop, progress)
        write_batch(output, record, batch)
    log.info("Solved samples %d to %d; the largest relative residual is %.1e", first, stop - 1, np.max(batch.residuals))


def gather_prior(case: Case, model: str, method: str, fields: list[Path], batches: list[Path], output: Path) -> None:
    problem = build_problem(case, model)
    if problem.spec.table is None:
        space = _space(problem, fields)
        with case.at("prior"):
            moments = problem.recipe(method).gather(space, map(read_batch, batches))
    else:
        from statfem.study.external_models import table_moments

        with case.at("models", model):
            space, moments = table_moments(problem)
    prior = assemble_prior(problem, space, moments)
    log.info("%d modes; %s", len(prior.displacement.factor), dict(prior.quality))
    write_prior(output, store.new_record("prior", case, prior_settings(case, model), model=model, method=method), prior)


def _space(problem: Problem, files: list[Path]) -> ParameterSpace:
    modes = [each for path in files for each in store.read(path, "fields").arrays.values()]
    return replace(problem.scalars, fields=dict(zip(problem.fields, modes, strict=True)))
