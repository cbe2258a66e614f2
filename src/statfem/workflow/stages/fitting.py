"""From a stored prior and a dataset to a stored posterior."""

import logging
from pathlib import Path

from statfem.case.case import Case
from statfem.case.datasets import load_dataset
from statfem.case.fitting import fit_dataset
from statfem.case.members import member_named
from statfem.case.models.build import build_problem
from statfem.files import netcdf
from statfem.files.vtu import write_vtu
from statfem.prior.prior import open_prior

log = logging.getLogger(__name__)


def fit(case: Case, dataset: str, model: str, prior: Path, readings: list[Path], output: Path) -> None:
    """Writes `output`, and `fields.vtu` beside it. `readings` is the table of a synthetic dataset."""
    member = member_named(case, dataset)
    data = load_dataset(case, member, readings)
    posterior = fit_dataset(build_problem(case, model), member, open_prior(prior, case.mesh), data)
    with case.at("datasets", member.dataset):
        record = posterior.record()
    for line in (*data.notes, *posterior.warnings, posterior.hyperparameters):
        log.info("%s", line)
    write_vtu(output.with_name("fields.vtu"), record)
    netcdf.write(output, record)
