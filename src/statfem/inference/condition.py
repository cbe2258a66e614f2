"""Fit the hyperparameters, and update the prior."""

from dataclasses import replace

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.errors import InputError
from statfem.inference.average import MANY_CHANNELS
from statfem.inference.computations.choice import computation_for
from statfem.inference.conditioned import Conditioned
from statfem.inference.dense import average_densely
from statfem.inference.experiment import Experiment
from statfem.inference.fit import at_known_values
from statfem.inference.holding import average_with_repeats
from statfem.inference.hyperparameters import Hyperparameters
from statfem.inference.likelihood import Likelihood
from statfem.inference.maximise import maximise
from statfem.inference.method import Method
from statfem.inference.surrogate import is_nonlinear, is_sampled, sample, tangent
from statfem.inference.update import Update
from statfem.prior.prior import Prior
from statfem.sensors.readings import Readings

_MOST_LINEARISATIONS = 8


def condition(prior: Prior, readings: Readings, method: Method) -> Conditioned:
    """At finite strain, strain sensors are linearised about the posterior mean, found by iteration."""
    operator, measure = readings.operator, readings.strain_measure
    readings.check_mesh(prior.mesh)
    if operator.is_linear or not prior.traits.finite_strain:
        return _linear(prior, readings, method, operator.matrix, np.zeros(len(readings.used)))
    around = prior.readout.mean
    for _ in range(_MOST_LINEARISATIONS):
        matrix, offset = operator.linearise(around, measure)
        fitted = _linear(prior, readings, method, matrix, offset)
        around = fitted.readout
        error = operator.read(around, True, measure) - matrix @ around.ravel() - offset
        allowed = 0.05 * fitted.noise_std / np.sqrt(np.maximum(readings.counts, 1))
        if (np.abs(error) <= allowed)[readings.used].all():
            return fitted
        if not np.isfinite(error).all():
            break
    raise InputError(
        "The strain readings are too far from anything that the model can show at finite strain. "
        "Check their unit and `strain_measure`, and the loads."
    )


def condition_roughly(prior: Prior, readings: Readings, method: Method) -> Conditioned:
    """At the medians of the hyperparameters' priors, for sensors that are linear."""
    offset = np.zeros(len(readings.used))
    return _linear(prior, readings, replace(method, surrogate=False), readings.operator.matrix, offset, rough=True)


def _linear(
    prior: Prior, readings: Readings, method: Method, matrix: Sparse, offset: Array, rough: bool = False
) -> Conditioned:
    experiment = Experiment(prior, readings, method, matrix, offset)
    hyperparameters = Hyperparameters(experiment)
    if rough and hyperparameters.unknown:
        hyperparameters = hyperparameters.knowing(hyperparameters.medians)
    computation = computation_for(experiment, hyperparameters)
    whole = likelihood = Likelihood(computation.observation, hyperparameters, method, experiment.scales)
    expansion, particles = prior.expansion if method.joint and is_nonlinear(prior) else None, None
    if expansion is not None:
        likelihood = whole.within(tangent(whole, expansion))
    if hyperparameters.unknown:
        dense = experiment.joint.errors and len(likelihood.observation.mean) > MANY_CHANNELS
        fit = (average_densely if dense else average_with_repeats if method.average else maximise)(likelihood)
    else:
        fit = at_known_values(likelihood)
    if expansion is not None and method.surrogate and is_sampled(expansion):
        fit, particles = sample(whole, likelihood, fit, expansion)
    return Conditioned(computation, likelihood, fit, Update(experiment, likelihood, fit, particles), particles)
