"""What an interval owes its width to.

The error of an estimate is a sum of independent parts: what the fit leaves of each parameter and error source, and the
noise that it takes in. For a quantity gᵀz, with weights w on the readings y = X z + noise, part j is (g − Xᵀw)ⱼᵀ zⱼ.
Before any reading w is zero.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.inference.conditioned import Conditioned
from statfem.inference.linear_gaussian import regress
from statfem.prior.superposition import Superposition

_NEGLIGIBLE = 5e-4


def variance_shares(fitted: Conditioned, slope: Array, of_displacement: bool = False) -> Iterator[dict[str, Any]]:
    """Rows with `source`, `at`, and the shares `before` and `after`, the largest afterwards first."""
    experiment, typical = fitted.experiment, fitted.at_typical
    observation, (declared, errors) = typical.likelihood.observation, np.split(slope, [experiment.joint.declared])
    design, seen = typical.likelihood.design(typical.values), observation.modes.shape[1]
    turned, std = observation.rotation.T @ declared, typical.error_std
    covariance = design[:, :seen] @ turned[:seen] + observation.errors @ (std**2 * errors)
    weights = regress(typical.regression.whitener, design, covariance[:, None]).weights()[:, 0]
    taken, taken_errors = design[:, :seen].T @ weights, observation.errors.T @ weights

    before = _parts(fitted, turned, experiment.scales.std(experiment.scales.typical) * errors)
    after = _parts(fitted, turned - np.pad(taken, (0, len(turned) - seen)), std * (errors - taken_errors))
    rest = max(float(weights @ covariance - taken @ taken - np.sum((std * taken_errors) ** 2)), 0)
    after["discrepancy and noise" if experiment.has_discrepancy else "sensors", ""] += rest
    if experiment.has_discrepancy and of_displacement:
        return  # δ has a variance of its own there, which no mode holds
    totals = sum(before.values()) or np.inf, sum(after.values()) or np.inf
    for source, at in sorted(after, key=lambda key: -after[key]):
        shares = {"before": before[source, at] / totals[0], "after": after[source, at] / totals[1]}
        if max(shares.values()) > _NEGLIGIBLE:
            yield {"source": source, "at": at} | shares


def _parts(fitted: Conditioned, modes: Array, errors: Array) -> dict[tuple[str, str], float]:
    """From each mode's part of the standard deviation."""
    prior, parts = fitted.prior, defaultdict[tuple[str, str], float](float)
    if prior.parameters:
        directions = fitted.likelihood.observation.rotation.T @ prior.fields["parameters"].factor
        own = (modes @ np.linalg.qr(directions)[0]) ** 2
        parts.update({("parameter", name): float(each) for name, each in zip(prior.parameters, own, strict=False)})
    others = (
        "field" if prior.expansion and prior.expansion.has_field else "nonlinearity" if prior.parameters else "prior"
    )
    others = "unknown loads and offsets" if isinstance(prior, Superposition) and others != "field" else others
    parts[others, ""] = max(float(modes @ modes) - sum(parts.values()), 0)
    for source, span in fitted.experiment.joint.sources:
        parts[source.kind, source.at] += float(errors[span] @ errors[span])
    return parts
