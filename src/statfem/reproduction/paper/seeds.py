"""Fit a synthetic dataset again for other seeds, to show how much of a published number is chance."""

import logging
from pathlib import Path

from statfem.case.case import Case
from statfem.case.members import member_named
from statfem.case.synthesis import blank_readings, drawn
from statfem.files import netcdf
from statfem.files.tables import columns_of, write_csv
from statfem.posterior.infer import infer
from statfem.posterior.questions import Questions
from statfem.prior.prior import read_prior

log = logging.getLogger(__name__)


def repeat_fits(case: Case, dataset: str, count: int, truth: Path, priors: list[Path], output: Path) -> None:
    """`priors` holds one file for each model, in the case's order."""
    member, solution = member_named(case, dataset), netcdf.read(truth, "solution")
    blank, method = blank_readings(case, member), member.method(case.spec.seed)
    models = {model: read_prior(path, case.mesh) for model, path in zip(case.spec.models, priors, strict=True)}
    rows = []
    for repeat in range(1, count + 1):
        readings = drawn(
            case, member, blank, solution["displacement"], bool(solution.attributes["finite_strain"]), repeat
        )
        for model, prior in models.items():
            posterior = infer(prior, readings, method, Questions(), prior.origin)
            row = {"dataset": dataset, "model": model, "seed": repeat, "converged": int(posterior.converged)}
            row |= {name: each.value for name, each in posterior.hyperparameters.items()}
            rows.append(row | {"rmse": posterior.rmse, "log_evidence": posterior.log_evidence})
        log.log(
            logging.INFO if repeat % 25 else logging.WARNING,
            "%s, %s: %d of %d seeds are fitted",
            case.name,
            dataset,
            repeat,
            count,
        )
    write_csv(output, columns_of(rows))
