"""The assumptions on which a limit holds, and which the sensors could not check.

Each source in turn is made gross. What the sensors see of it stays pinned by the readings, and the rest of the fit
makes up for it. If what is left can take the peak over the limit, the verdict rests on that source being small.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.errors import listing
from statfem.inference.conditioned import Conditioned
from statfem.inference.linear_gaussian import regress
from statfem.model_error.sources import DECLARED, FIELD, ErrorSource
from statfem.posterior.causes.sizes import size_of
from statfem.posterior.causes.slopes import Slopes
from statfem.posterior.questions import Limit
from statfem.posterior.wording import point
from statfem.units import Units

_WITHIN_REACH = 2.0  # standard deviations of the gross source
_MOST_KINDS = 3


class _Threat(NamedTuple):
    distance: float  # to the limit, in those standard deviations
    source: ErrorSource
    span: slice
    values: Array  # of its modes: the least that reach the limit
    position: Array


def unchecked(fitted: Conditioned, limit: Limit, found: Slopes, units: Units) -> str:
    """A sentence, or nothing. Supports and loads come first, since the case's author can check those."""
    by_kind: dict[str, list[_Threat]] = defaultdict(list)
    for threat in sorted(_threats(fitted, limit, found), key=lambda each: each.distance):
        by_kind[threat.source.kind].append(threat)
    clauses = []
    for kind in sorted(by_kind, key=lambda kind: kind not in ("support", "load"))[:_MOST_KINDS]:
        first, *rest = by_kind[kind]
        text = size_of(fitted, first.source, first.span, first.values, units).description
        others = dict.fromkeys(f"`{each.source.at}`" for each in rest if each.source.at not in ("", first.source.at))
        likewise = f" (likewise {listing(list(others), 7)})" if others else ""
        clauses.append(f"if {text}{likewise}, which {_check(first, limit, units)} would show")
    return f"It would fail {'; or '.join(clauses)}." if clauses else ""


def _check(threat: _Threat, limit: Limit, units: Units) -> str:
    """No gauge tells a larger load from a lower modulus."""
    if threat.source.part == DECLARED and threat.source.kind != "support":
        return "a load cell" if threat.source.kind == "load" else "a test of the material"
    if limit.quantity == "von_mises":
        return f"a strain gauge at {point(threat.position, units.length)}"
    if threat.source.kind == "support":
        return "a sensor of that motion at the support"
    return f"a displacement sensor at {point(threat.position, units.length)}"


def _threats(fitted: Conditioned, limit: Limit, found: Slopes) -> list[_Threat]:
    joint, scales, typical = fitted.experiment.joint, fitted.experiment.scales, fitted.at_typical
    observation, regression = typical.likelihood.observation, typical.regression
    if joint.errors is None:
        return []
    seen, gains, threats = observation.modes.shape[1], typical.gains(process=False), []
    declared, errors = np.split(found.slopes, [joint.declared])
    of_seen = observation.rotation[:, :seen].T @ declared
    for source, span in joint.sources:
        gross = source.gross * scales.weights[span]
        if not gross.any() or source.part == FIELD or not scales.priors[source.name].median:
            continue
        shown = regress(
            regression.whitener, typical.likelihood.design(typical.values), observation.errors[:, span] * gross
        )
        response = gross[:, None] * errors[span] - shown.latent[:seen].T @ of_seen - (shown.residual.T @ gains) @ errors
        information = np.vstack([shown.residual, shown.latent])
        pull = information.T @ np.vstack([regression.residual, regression.latent])
        likeliest, free = np.split(
            np.linalg.solve(np.eye(len(gross)) + information.T @ information, np.hstack([pull, response])), [1], axis=1
        )
        variance = np.maximum(np.einsum("mp,mp->p", response, free), 1e-300)
        margins = limit.value - found.values - likeliest[:, 0] @ response
        distances = np.where(found.values < limit.value, margins / np.sqrt(variance), np.inf)
        if distances[place := int(distances.argmin())] < _WITHIN_REACH:
            values = gross * (likeliest[:, 0] + free[:, place] * margins[place] / variance[place])
            threats.append(_Threat(float(distances[place]), source, span, values, found.positions[place]))
    return threats
