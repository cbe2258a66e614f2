"""Fit one of a case's models to one of its datasets."""

from collections.abc import Iterable
from dataclasses import replace

from statfem.case.case import Case
from statfem.case.datasets import load_dataset
from statfem.case.members import Member
from statfem.case.models.problem import Problem
from statfem.case.registration import fitted_frame
from statfem.case.schema.data import LimitSpec
from statfem.case.slices import limit_settings, prior_settings
from statfem.posterior.infer import infer
from statfem.posterior.posterior import Posterior
from statfem.posterior.questions import Limit, Questions
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


def fit_dataset(problem: Problem, member: Member, prior: Prior, readings: Readings) -> Posterior:
    """The prior may come from a file. The case then gives it back what no file holds."""
    case, method = problem.case, member.method(problem.case.spec.seed)
    settings = prior_settings(case, problem.model) | member.settings | limit_settings(case)
    origin = case.origin(settings, model=problem.model, dataset=member.name, method=method.name)
    if member.spec.frame.fit:
        with case.at("datasets", member.dataset, "frame"):
            frame, note = fitted_frame(member.spec.frame, readings, prior, member.spec.rigid_motion)
        readings = load_dataset(case, replace(member, spec=member.spec.model_copy(update={"frame": frame})))
        readings = replace(readings, notes=(note, *readings.notes))
    prior = replace(prior, traits=problem.traits, mechanics=problem.mechanics)
    with case.at("datasets", member.dataset):
        return infer(prior, readings, method, questions_of(case, member), origin)


def questions_of(case: Case, member: Member) -> Questions:
    spec = member.spec
    return Questions(limits_of(case.spec.limits), spec.series, spec.baseline, spec.tolerance, case.spec.histories)


def limits_of(specs: Iterable[LimitSpec]) -> list[Limit]:
    return [Limit(each.quantity, each.at, getattr(each, each.quantity)) for each in specs]
