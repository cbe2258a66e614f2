"""From a prior and readings to a posterior."""

from dataclasses import replace
from functools import partial

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.errors import InputError
from statfem.inference.average import average
from statfem.inference.correlation import correlation_of
from statfem.inference.fit import at_known_values, maximise
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.likelihood import Likelihood
from statfem.inference.method import Method
from statfem.inference.observation import Setting, observe
from statfem.inference.posterior import Posterior
from statfem.inference.reduction import basis_size, observe_reduced
from statfem.inference.screening import screen
from statfem.inference.update import Update
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings

_MOST_LINEARISATIONS = 8


def condition(prior: Prior, readings: Readings, method: Method) -> Posterior:
    """A robust method leaves flagged channels out. One that averages widens the noise of correlated channels,
    unless every hyperparameter is given."""
    posterior, screening = _fit(prior, readings, method), None
    if method.robust:
        screening = screen(posterior, posterior._refit)
        if screening.flagged.any():
            kept = screening.without
            if kept._setting.method is not method:
                kept = _fit(prior, kept.readings, method)
            posterior = Posterior(kept._setting, kept._likelihood, kept._fit, kept._update, posterior._refit, screening)
        else:
            posterior = replace(posterior, _screening=screening)
    factors = np.ones(len(readings.used))
    fitted = method.average and posterior._likelihood.hyperparameters.unknown
    for quantity in posterior._setting.quantities if fitted else ():
        factors[readings.quantity == quantity] = correlation_of(posterior, quantity).factor
    if (factors == 1).all():
        return posterior
    widened = replace(
        posterior.readings, noise_std=np.where(posterior.noise_std > 0, posterior.noise_std * np.sqrt(factors), np.nan)
    )
    fixed = {name: value for name, value in method.fixed.items() if not name.startswith("noise_std")}
    return replace(_fit(prior, widened, replace(method, fixed=fixed)), _screening=screening, _uninflated=posterior)


def _fit(prior: Prior, readings: Readings, method: Method) -> Posterior:
    """At finite strain, strain sensors are linearised about the posterior mean, found by iteration."""
    operator, measure = readings.operator, readings.strain_measure
    if operator.mesh is not prior.mesh and not np.array_equal(operator.mesh.points, prior.mesh.points):
        raise InputError(
            "The readings were placed on another mesh than the prior's. Read them again with `prior.mesh`."
        )
    if operator.is_linear or not prior.finite_strain:
        return _linear(prior, readings, method, operator.matrix, np.zeros(len(readings.used)))
    around = prior.displacement.mean
    for _ in range(_MOST_LINEARISATIONS):
        matrix, offset = operator.linearise(around, measure)
        posterior = _linear(prior, readings, method, matrix, offset)
        around = posterior.displacement.mean
        error = operator.read(around, True, measure) - matrix @ around.ravel() - offset
        allowed = 0.05 * posterior.noise_std / np.sqrt(np.maximum(readings.counts, 1))
        if (np.abs(error) <= allowed)[readings.used].all():
            return posterior
        if not np.isfinite(error).all():
            break
    raise InputError(
        "The strain readings are too far from anything that the model can show at finite strain. "
        "Check their unit and `strain_measure`, and the loads."
    )


def _linear(prior: Prior, readings: Readings, method: Method, matrix: Sparse, offset: Array) -> Posterior:
    setting = Setting(prior, readings, method, matrix, offset)
    hyperparameters = Hyperparameters(setting)
    size = basis_size(setting)
    observation = observe_reduced(setting, size, hyperparameters.has_mismatch) if size else observe(setting)
    likelihood = Likelihood(observation, hyperparameters, method)
    fit = (at_known_values if not hyperparameters.unknown else average if method.average else maximise)(likelihood)
    return Posterior(setting, likelihood, fit, Update(setting, likelihood, fit), partial(_fit, prior))
