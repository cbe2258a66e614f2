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
from statfem.monitoring.series import baseline_of
from statfem.posterior.checks.correlation import correlation_of
from statfem.posterior.checks.repeats import Repeatability
from statfem.posterior.checks.screening import screen
from statfem.posterior.posterior import Posterior
from statfem.posterior.questions import Questions
from statfem.posterior.relinearise import relinearised
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings


def infer(prior: Prior, readings: Readings, method: Method, questions: Questions, origin: Origin) -> Posterior:
    """A robust method leaves out wild readings, and then flagged channels."""
    chosen, repeatability = readings_to_fit(readings, prior.traits, method, questions), None
    if method.robust:
        repeatability = Repeatability.of(chosen)
        chosen = repeatability.cleaned()
    fitted = condition(prior, chosen, method)
    screening = screen(fitted) if method.robust else None
    if screening is not None and screening.flagged.any():
        fitted = screening.without
        if fitted.method is not method:  # the screening held the hyperparameters fixed
            fitted = condition(prior, fitted.readings, method)
    fitted, steps = relinearised(fitted)
    return Posterior(_widened(fitted), fitted, repeatability, screening, questions, readings, origin, steps)


def readings_to_fit(readings: Readings, traits: Traits, method: Method, questions: Questions) -> Readings:
    """All, or the baseline of a series. The questions are checked on the way."""
    for limit in questions.limits:
        limit.nodes(readings.operator.mesh)
    if questions.series and not method.joint:
        raise InputError("A series needs `method: persistent`, since `published` takes any misfit for noise.")
    check_load_factors(readings.factors, traits)
    return baseline_of(readings, questions.series, questions.baseline)


def check_inference(readings: Readings, traits: Traits, method: Method, questions: Questions) -> None:
    """Raise now what `infer` would raise about its settings. None of that depends on the prior's fields."""
    mesh, fitted = readings.operator.mesh, readings_to_fit(readings, traits, method, questions)
    fields = {"displacement": Gaussian(mesh.points, np.zeros((0, *mesh.points.shape)))}
    stand_in = Prior(mesh, fields, {}, np.ones(mesh.points.shape, dtype=bool), traits)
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
