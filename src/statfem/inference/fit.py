"""The hyperparameters that a fit arrives at."""

from dataclasses import dataclass, field

import numpy as np

from statfem.arrays import Array
from statfem.inference.hyperparameters import Estimate
from statfem.inference.likelihood import Likelihood

SINGULAR = (
    "The covariance of the readings is singular in double precision, because the noise is too small beside the "
    "mismatch. Raise `noise_std`, or leave it out to fit it."
)


@dataclass(frozen=True, eq=False)
class Fit:
    """Values of the hyperparameters with weights that sum to one: a single optimum, or a sample to average over.

    The `central` points are those in which no error source's scale lies in its far tail. Without the others, a mean
    ± 1.96 standard deviations is close to the 95% interval of the mixture, whose tails are heavy.
    """

    points: list[dict[str, float]]
    weights: Array
    estimates: dict[str, Estimate]
    log_evidence: float | None  # None where nothing was fitted, so that an update alone does not pay for it
    converged: bool
    accuracy: dict[str, float] = field(default_factory=dict)
    central: Array | bool = True

    @property
    def central_weights(self) -> Array:
        weights = self.weights * self.central
        return weights / weights.sum() if weights.any() else self.weights


def at_known_values(likelihood: Likelihood) -> Fit:
    hyperparameters, nothing = likelihood.hyperparameters, np.zeros(0)
    estimates = hyperparameters.estimates(nothing, nothing, nothing, nothing)
    return Fit([hyperparameters.values(nothing)], np.ones(1), estimates, None, True)


def log_density(likelihood: Likelihood, logs: Array) -> float:
    try:
        return likelihood.log_density(likelihood.hyperparameters.values(logs))
    except np.linalg.LinAlgError:
        return -np.inf
