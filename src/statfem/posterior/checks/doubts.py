"""The warnings about a fit. Each says what to do about it."""

from collections.abc import Iterator

import numpy as np
from scipy.special import bdtr

from statfem.arrays import rms
from statfem.errors import listing
from statfem.inference.conditioned import Conditioned
from statfem.posterior.checks.correlation import FEWEST_CHANNELS
from statfem.posterior.checks.scores import Checks

_MUCH_OF_THE_MISFIT, _NOTABLE = 0.25, 0.02
_FAR = 8.0  # the smallest slip of unit, between cm and mm, is a factor of 10
_SHORT = 0.05  # of the diameter


def warnings_about(fitted: Conditioned, checks: Checks) -> Iterator[str]:
    yield from _units(fitted)
    if fitted.prior.traits.linear is None and (fitted.readings.factors != 1).any():
        yield (
            "The load factors hold only if the other solver's solution is proportional to the load, and this prior's "
            "file does not say whether it is. Run its case again, with `linear: true` if so."
        )
    yield from _flags(fitted, checks)
    yield from _discrepancy(fitted)
    for quantity, scores in checks.scores.items():
        count, coverage, factor = scores["channels"], scores["coverage"], scores["correlation_factor"]
        if coverage < 0.85 and bdtr(round(coverage * count), int(count), 0.95) < 0.01:
            yield (
                f"Only {coverage:.0%} of the {quantity} readings lie in their 95% interval when their sensor is left "
                "out, so the intervals are too narrow. Check `noise_std`, and use `method: persistent`."
            )
        if factor > 1:
            yield (
                f"Neighbouring {quantity} residuals are correlated ({scores['neighbour_correlation']:.2f}), so the "
                f"{count:,.0f} channels are worth about {count / factor:,.0f} independent ones. "
                + (
                    "The intervals allow for that. A coarser export would lose little."
                    if fitted.real_noise is not None
                    else "The intervals do not allow for that: use fewer sensors, or the default method."
                )
            )
    yield from _hyperparameters(fitted)


def _units(fitted: Conditioned) -> Iterator[str]:
    experiment, before = fitted.experiment, fitted.prior_response
    for quantity in experiment.quantities:
        rows = experiment.rows_of(quantity)
        measured, expected = rms(fitted.readings.mean[rows]), np.hypot(rms(before.mean[rows]), rms(before.std[rows]))
        if expected and not 1 / _FAR < measured / expected < _FAR:
            yield (
                f"The {quantity} readings are {measured / expected:.3g} times what the model expects. That usually "
                "means a wrong unit: check `units`, the moduli and the loads, and whether the sensors were zeroed."
            )


def _flags(fitted: Conditioned, checks: Checks) -> Iterator[str]:
    channels, rows = fitted.readings.channels, np.flatnonzero(checks.flags != "")
    if len(rows):
        named = listing([f"{channels.sensor[row]} {channels.component[row]} ({checks.flags[row]})" for row in rows], 6)
        count = "One channel disagrees" if len(rows) == 1 else f"{len(rows):,} channels disagree"
        yield f"{count} with the others: {named}. " + (
            "This result leaves out what is flagged. Check those sensors, and the structure there."
            if fitted.method.robust
            else "Check those sensors, and the structure there. `inference: {robust: true}` leaves them out."
        )


def _discrepancy(fitted: Conditioned) -> Iterator[str]:
    """The size of δ at the sensors, beside that of the prior's misfit and of the signal, for the worst quantity."""
    experiment, parts, shares = fitted.experiment, fitted.parts, []
    for quantity in experiment.quantities:
        rows = experiment.rows_of(quantity)
        signal, size = (fitted.readings.mean - parts.frame)[rows], rms(parts.discrepancy[rows])
        misfit = signal - fitted.prior_response.mean[rows]
        shares.append((size / (rms(signal) or np.inf), size / (rms(misfit) or np.inf)))
    of_signal, of_misfit = max(shares)
    if of_misfit > _MUCH_OF_THE_MISFIT and of_signal > _NOTABLE:
        yield (
            f"The model cannot explain the readings: a discrepancy of {of_signal:.0%} of their size is needed. The "
            "displacement allows for it, but the stress is not to be trusted. Check the supports and loads, make "
            "them uncertain, or give E a `field`."
        )
    length = fitted.fit.estimates.get("length_delta")
    short = length and length.status == "fitted" and length.value < _SHORT * fitted.prior.mesh.diameter
    if length and short and len(experiment.rows) >= FEWEST_CHANNELS:
        yield (
            f"Neighbouring residuals are correlated over a distance of about {length.value:.2g}. The fit does not "
            "count them as independent, but takes them for real displacement. If they are errors of the measurement, "
            "use sensors that lie further apart than that."
        )


def _hyperparameters(fitted: Conditioned) -> Iterator[str]:
    if not fitted.fit.converged:
        yield (
            "The hyperparameters have not converged, so the intervals and the evidence are rough. "
            "Give `noise_std`, or fix some under `inference.fixed`."
        )
    vague = [name for name, each in fitted.fit.estimates.items() if each.status == "not identified"]
    if vague and not fitted.method.average:
        yield f"The readings do not identify {listing(vague)}. Do not interpret those values; add sensors, or fix them."
