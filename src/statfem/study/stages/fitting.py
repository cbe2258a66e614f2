"""From a stored prior and a dataset to a stored posterior."""

import json
import logging
from pathlib import Path

import numpy as np

from statfem.inference.infer import condition
from statfem.study import store
from statfem.study.case import Case
from statfem.study.datasets import baseline_of, load_dataset, qualifying
from statfem.study.findings import add_checks, add_peaks, add_series
from statfem.study.forward import forward_model
from statfem.study.members import member_named
from statfem.study.posterior_files import add_posterior
from statfem.study.prior_files import read_prior
from statfem.study.problem import Problem, build_problem
from statfem.study.settings import limit_settings, prior_settings
from statfem.study.store import Record
from statfem.study.vtu import write_vtu

log = logging.getLogger(__name__)


def fit(case: Case, dataset: str, model: str, prior: Path, readings: list[Path], output: Path) -> None:
    """Writes `output`, and `fields.vtu` beside it. `readings` is the table of a synthetic dataset."""
    member = member_named(case, dataset)
    data, before = load_dataset(case, member, readings), read_prior(prior, case.mesh)
    method = member.method(case.spec.seed)
    settings = prior_settings(case, model) | member.settings | limit_settings(case)
    record = store.new_record("posterior", case, settings, model=model, dataset=dataset, method=member.inference.method)
    with case.at("datasets", member.dataset):
        posterior = condition(before, baseline_of(data, member.spec), method)
        add_posterior(record, posterior, qualifying(data, member.spec.use))
        add_checks(record, posterior)
        if member.spec.series:
            add_series(record, posterior, data)
    add_peaks(record, posterior, case)
    add_equilibrium(record, build_problem(case, model), published=not method.joint)
    record.attributes |= {"notes": json.dumps(data.notes), "warnings": json.dumps(posterior.warnings)}
    record.attributes["displacement_meaning"] = "rho * u + delta: the structure, without the measuring frame's motion"
    for line in (*data.notes, *posterior.warnings, posterior.hyperparameters):
        log.info("%s", line)
    write_vtu(output.with_name("fields.vtu"), record)
    store.write(output, record)


def add_equilibrium(record: Record, problem: Problem, published: bool) -> None:
    """The push-forward stress, and how far it and the jointly updated stress are from equilibrium."""
    if problem.structure is None:  # we do not know another solver's material or loads
        record.add("equilibrium_residual", (), np.nan)
        return
    model, units = forward_model(problem), record.units
    with np.errstate(all="ignore"):
        stresses, load = model.push_forward(record["displacement_mean"])
        imbalance, pushed = model.imbalance(stresses.at_points, load)
    joint = (
        model.imbalance(record["point_stress_mean"], record["load_mean"])[1]
        if "point_stress_mean" in record
        else np.nan
    )
    record.add("pushforward_stress", ("cell", "stress_component"), stresses.in_cells, units.stress)
    record.add("pushforward_imbalance", ("node", "component"), imbalance, units.force)
    record.add("pushforward_residual", (), pushed)
    record.add("joint_residual", (), joint)
    record.add("equilibrium_residual", (), pushed if published else joint)
