"""Linearise a prior with a random field anew about its posterior, where the first step has left the range in which
it holds. This is the one part of a fit that solves."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import SolveError
from statfem.gaussian.field import Gaussian, factor_of
from statfem.inference.condition import condition
from statfem.inference.conditioned import Conditioned
from statfem.model_error.sources import FIELD, ErrorSource
from statfem.prior.prior import Prior

BEYOND_ONE_STEP = (
    "The stiffness is too far from its prior for one linear step, so it and the stress are biased. A built-in model is "
    "linearised anew if that settles, and if its prior comes with its case. Otherwise move the prior "
    "towards this result."
)
_LEAST_CHANGE = 0.3  # of log E
_LONGEST_STEP, _SETTLED = 0.8, 0.05  # of log E
_MOST_STEPS = 15
_STRENGTHS = np.geomspace(0.1, 20, 12)  # of the field beyond what the case declares, in multiples of that


def has_left_its_range(fitted: Conditioned) -> bool:
    """A change Δ of log E is linear to within Δ² / 2. That must not exceed its own uncertainty."""
    prior, joint = fitted.prior, fitted.experiment.joint
    if not (fitted.method.joint and prior.expansion and prior.expansion.has_field and "log_E" in prior.fields):
        return False
    change = np.abs(joint.field("log_E").at(fitted.update.center) - prior.fields["log_E"].mean)
    cells = np.flatnonzero(change > max(_LEAST_CHANGE, np.quantile(change, 0.98) * (1 - 1e-9)))
    std = joint.field("log_E")[cells].given(fitted.update.modes).std
    return bool((change[cells] ** 2 / 2 > std).any())


def relinearised(fitted: Conditioned) -> tuple[Conditioned, int]:
    """With the number of Gauss-Newton steps, which is zero if none was needed or if they did not settle.

    The steps put the misfit down to the field, however strong that needs it to be. The last fit weighs all sources.
    """
    prior, mechanics = fitted.prior, fitted.prior.mechanics
    if mechanics is None or not has_left_its_range(fitted):
        return fitted, 0
    assert prior.expansion is not None
    germ, spread, step = np.zeros(prior.expansion.variables), np.zeros(0), _stepper(fitted)
    tangents = mechanics.tangents(prior)
    with suppress(SolveError):
        for steps in range(1, _MOST_STEPS + 1):
            tangent = tangents(germ, None) if steps > 1 or not prior.expansion.degree else _first_order(prior)
            target, spread = step(tangent)
            size = np.abs((target - germ) @ tangent.fields["log_E"].factor).max()
            germ = germ + (target - germ) * min(_LONGEST_STEP / (size or 1), 1)
            if size < _SETTLED:
                return condition(tangents(germ, spread), fitted.readings, fitted.method), steps
    return fitted, 0


def _first_order(prior: Prior) -> Prior:
    """The terms of the first degree stand in for the tangent at a germ of zero."""
    assert prior.expansion is not None
    fields = {
        name: Gaussian(each.mean, each.factor[: prior.expansion.variables]) for name, each in prior.fields.items()
    }
    return replace(prior, fields=fields, expansion=replace(prior.expansion, degree=1), original=prior)


def _stepper(fitted: Conditioned) -> Callable[[Prior], tuple[Array, Array]]:
    """It gives the posterior mean of the germ under a tangent, and a factor of its covariance."""
    scales, values = fitted.experiment.scales, dict(fitted.typical)
    field = ErrorSource("stiffness", "", 0, FIELD)
    for source, _ in scales.sources:
        prior = scales.priors[source.name]
        values[source.name] = 0.0 if source.contradicts_the_case else min(prior.median, values[source.name])
    stronger = bool(fitted.experiment.joint.errors) and fitted.method.size_of("stiffness") != 0
    values |= {field.name: 0.0} if fitted.experiment.joint.errors else {}
    sizes = {} if fitted.experiment.joint.errors or "sigma_delta" not in values else {"sigma_delta": 0.0}

    def step(tangent: Prior) -> tuple[Array, Array]:
        def fit(fixed: dict[str, float]) -> Conditioned:
            return condition(tangent, fitted.readings, replace(fitted.method, fixed=fixed | sizes))

        own = fit(values)
        if stronger:
            options = [values | {field.name: float(each)} for each in _STRENGTHS]
            own = fit(max(options, key=own.likelihood.log_density))
        joint, modes = own.experiment.joint, own.update.modes
        factor = joint.effective(modes.factor)
        return joint.effective(modes.mean), factor_of(factor.T @ factor)

    return step
