"""Hyperparameters that the readings pin down are held at their peak, with Laplace's factor in the evidence."""

from dataclasses import dataclass, replace

import numpy as np

from statfem.gaussian.field import Z95
from statfem.inference.average import average
from statfem.inference.climb import climb
from statfem.inference.fit import Fit, at_known_values
from statfem.inference.hyperparameters import Estimate
from statfem.inference.likelihood import Likelihood

_LEARNT = 0.8
_MANY_REPEATS = 500  # values beyond the first of each channel
_PINNED = 0.04  # of the prior's width


@dataclass(frozen=True)
class Peak:
    """Each by name. The widths are in units of the prior's."""

    values: dict[str, float]
    estimates: dict[str, Estimate]
    widths: dict[str, float]
    log_factors: dict[str, float]

    @staticmethod
    def of(likelihood: Likelihood) -> "Peak":
        hyperparameters = likelihood.hyperparameters
        point, widths = climb(likelihood, np.zeros(len(hyperparameters.unknown)))
        center, lower, upper = hyperparameters.logs(point + Z95 * np.outer([0, -1, 1], widths))
        return Peak(
            hyperparameters.values(center),
            hyperparameters.estimates(center, lower, upper, widths < _LEARNT),
            dict(zip(hyperparameters.unknown, widths.tolist(), strict=True)),
            dict(zip(hyperparameters.unknown, (np.log(widths) - point**2 / 2).tolist(), strict=True)),
        )

    def average_others(self, rest: Likelihood) -> Fit:
        """`rest` knows the hyperparameters that are held."""
        held = [name for name in self.widths if name not in rest.hyperparameters.unknown]
        fit = average(rest) if rest.hyperparameters.unknown else at_known_values(rest)
        evidence = rest.log_density(fit.points[0]) if fit.log_evidence is None else fit.log_evidence
        return replace(
            fit,
            estimates=fit.estimates | {name: self.estimates[name] for name in held},
            log_evidence=evidence + sum(self.log_factors[name] for name in held),
        )


def average_with_repeats(likelihood: Likelihood) -> Fit:
    """Thousands of repeats give the noise so sharp a peak that sampling would spend itself on finding it."""
    observation, hyperparameters = likelihood.observation, likelihood.hyperparameters
    repeats = sum(each.count * len(each.mean) for each in observation.patterns) - len(observation.mean)
    others = {name: each for name, each in hyperparameters.medians.items() if name not in likelihood.scattering}
    if repeats < _MANY_REPEATS or not likelihood.scales.priors or set(hyperparameters.unknown) <= set(others):
        return average(likelihood)
    peak = Peak.of(likelihood.knowing(others))
    pinned = {name: peak.values[name] for name, width in peak.widths.items() if width < _PINNED}
    return peak.average_others(likelihood.knowing(pinned))
