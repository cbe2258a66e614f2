"""From a prior and readings to a posterior. Python, the commands and the workflow all come through here."""

from dataclasses import replace

import numpy as np

from statfem.errors import InputError
from statfem.fields.outputs import Traits
from statfem.files.record import Origin
from statfem.gaussian.field import Gaussian
from statfem.inference.computations.choice import basis_size
from statfem.inference.condition import condition
from statfem.inference.conditioned import Conditioned
from statfem.inference.experiment import Experiment, check_load_factors
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.method import Method
from statfem.loading.fit import MOST_CHANNELS, check_loading, fit_loading
from statfem.loading.schedule import Schedule
from statfem.monitoring.series import baseline_of
from statfem.posterior.checks.correlation import correlation_of
from statfem.posterior.checks.repeats import Repeatability
from statfem.posterior.checks.screening import screen
from statfem.posterior.history.history import history_points
from statfem.posterior.posterior import Posterior
from statfem.posterior.questions import Questions
from statfem.posterior.relinearise import relinearised
from statfem.prior.load_plan import PLAIN, LoadPlan
from statfem.prior.prior import Prior
from statfem.sensors.factors import Factor
from statfem.sensors.readings import Readings

_MANY_STAGES = 5000  # beyond which a plain series is not followed one stage at a time


def infer(prior: Prior, readings: Readings, method: Method, questions: Questions, origin: Origin) -> Posterior:
    """A robust method leaves out wild readings, and then flagged channels."""
    repeatability, loading = None, None
    readings.check_mesh(prior.mesh)
    if (state := _only_state(prior, readings, questions)) is not None:
        prior, readings = prior.states[state], replace(readings, load_factors=None, load_cases={})
    if at_several_loads(prior.plan, readings, method, questions, prior.errors is not None):
        fitted, loading = fit_loading(prior, loaded_baseline(prior.plan, prior.traits, readings, questions), method)
    else:
        chosen = readings_to_fit(readings, prior.traits, method, questions)
        if method.robust:
            repeatability = Repeatability.of(chosen)
            chosen = repeatability.cleaned()
        fitted = condition(prior, chosen, method)
    screening, whole = screen(fitted) if method.robust else None, fitted
    if screening is not None and screening.flagged.any():
        fitted = screening.without
        if fitted.method is not whole.method:  # the screening held the hyperparameters fixed
            fitted = condition(whole.prior, fitted.readings, whole.method)
    fitted, steps = relinearised(fitted)
    return Posterior(_widened(fitted), fitted, repeatability, screening, questions, readings, origin, steps, loading)


def at_several_loads(
    plan: LoadPlan | None, readings: Readings, method: Method, questions: Questions, has_errors: bool
) -> bool:
    """Whether the readings need more than one load pattern times a known number."""
    asked = readings.load_cases or questions.histories or questions.tolerance is not None
    long = questions.series and len(readings.values) > _MANY_STAGES and has_errors and method.takes_error_sources
    long = long and not method.fit_rho and 3 * readings.used.sum() <= MOST_CHANNELS
    return bool(plan or asked or long or (readings.channels.kind == "load cell").any())


def _only_state(prior: Prior, readings: Readings, questions: Questions) -> int | None:
    """The step of a nonlinear model at which all readings were taken, if nothing else sets them apart."""
    if prior.plan is None or not prior.plan.steps or questions.histories or questions.tolerance is not None:
        return None
    schedule = Schedule(prior.plan, readings, False)
    if (readings.channels.kind == "load cell").any() or any(schedule.terms) or schedule.tare.any():
        return None
    weights = schedule.design(slice(None), np.zeros((schedule.count, 0)))[:, : len(prior.plan)]
    state = int(weights[0].argmax())
    return state if (weights == np.eye(len(prior.plan))[state]).all() else None


def readings_to_fit(readings: Readings, traits: Traits, method: Method, questions: Questions) -> Readings:
    """All, or the baseline of a series. The questions are checked on the way."""
    for limit in questions.limits:
        limit.nodes(readings.operator.mesh)
    if questions.series and not method.joint:
        raise InputError("A series needs `method: persistent`, since `published` takes any misfit for noise.")
    check_load_factors(readings.factors, traits)
    return baseline_of(readings, questions.series, questions.baseline)


def loaded_baseline(plan: LoadPlan | None, traits: Traits, readings: Readings, questions: Questions) -> Readings:
    """The same at several loads. A baseline is by default a tenth of the stages, or up to half of a short series."""
    mesh, count = readings.operator.mesh, len(readings.values)
    for limit in questions.limits:
        limit.nodes(mesh)
    history_points(mesh, questions)
    if plan is None:
        for factor in [
            Factor(readings.factors),
            *(each for name, each in readings.load_cases.items() if name == PLAIN),
        ]:
            check_load_factors(factor.values + factor.std + factor.tare, traits)
    if not questions.series:
        return readings
    size = questions.baseline or max(min(count // 2, 10 * (1 + len(readings.load_cases))), count // 10, 1)
    if size >= count:
        raise InputError(f"A series needs more stages than the {size} of its `baseline`, but there are {count}.")
    return readings.first(size)


def check_inference(
    readings: Readings, traits: Traits, plan: LoadPlan | None, method: Method, questions: Questions
) -> None:
    """Raise now what `infer` would raise about its settings. None of that depends on the prior's fields."""
    mesh = readings.operator.mesh
    fields = {"displacement": Gaussian(mesh.points, np.zeros((0, *mesh.points.shape)))}
    stand_in = Prior(mesh, fields, {}, np.ones(mesh.points.shape, dtype=bool), traits, plan=plan)
    if _only_state(stand_in, readings, questions) is not None:
        readings, plan = replace(readings, load_factors=None, load_cases={}), None
    if at_several_loads(plan, readings, method, questions, False):
        check_loading(plan or LoadPlan(), loaded_baseline(plan, traits, readings, questions), method)
        return
    fitted = readings_to_fit(readings, traits, method, questions)
    experiment = Experiment(stand_in, fitted, method, readings.operator.matrix, np.zeros(len(readings.used)))
    Hyperparameters(experiment)
    basis_size(experiment)


def _widened(fitted: Conditioned) -> Conditioned:
    """The fit again, with the noise of correlated channels widened. That is for a method that averages, unless
    every hyperparameter is given."""
    readings, method, noise = fitted.readings, fitted.method, fitted.noise_std
    if not method.average or not fitted.likelihood.hyperparameters.unknown:
        return fitted
    factors = np.ones(len(noise))
    for quantity in fitted.experiment.quantities:
        factors[readings.quantity == quantity] = correlation_of(fitted, quantity).factor
    if (factors == 1).all():
        return fitted
    widened = replace(readings, noise_std=np.where(noise > 0, noise * np.sqrt(factors), np.nan))
    fixed = {name: value for name, value in method.fixed.items() if not name.startswith("noise_std")}
    return replace(condition(fitted.prior, widened, replace(method, fixed=fixed)), real_noise=noise)
