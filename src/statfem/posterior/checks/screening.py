"""Find the channels that disagree with all the others, and say how.

A bad channel widens the fitted noise or discrepancy, and so hides itself. It also drags its neighbours along.
So suspects are picked relative to their peers, and each is confirmed only by a fit that has not seen it.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from statfem.arrays import Array, rms
from statfem.inference.condition import condition
from statfem.inference.conditioned import Conditioned
from statfem.inference.hyperparameters import CAMERA
from statfem.posterior.checks.wiring import miswiring
from statfem.posterior.estimates import is_scale
from statfem.sensors.readings import Readings

_FEWEST = 5  # channels, or readings, from which an odd one can be told
_ROUNDS = 4
_MOST_PAIRED = 50
_OUTLIER_SHARE = 0.01  # the prior probability of a bad channel
_DOUBT = np.log(3)  # the odds from which such a channel is blamed, rather than the model


@dataclass(frozen=True, eq=False)
class Screening:
    reasons: Array  # by channel; empty where nothing is wrong
    without: Conditioned  # a fit that leaves the flagged channels out

    @property
    def flagged(self) -> Array:
        return self.reasons != ""


def screen(fitted: Conditioned) -> Screening:
    found = _by_majority(fitted)
    if np.isin(found.reasons, ["", "outlier"]).all() and (fault := miswiring(fitted)) is not None:
        reasons = np.array([fault.reasons(fitted.readings).get(row, "") for row in range(len(found.reasons))])
        kept = fitted.readings.using(fitted.readings.used & (reasons == ""))
        return Screening(reasons, condition(fitted.prior, kept, fitted.method))
    return found if _is_likelier_than_the_model(fitted, found) else Screening(np.full(len(found.reasons), ""), fitted)


def _is_likelier_than_the_model(fitted: Conditioned, found: Screening) -> bool:
    """Channels that are merely off may show an error of the model, such as damage, which the others miss."""
    outliers = found.reasons == "outlier"
    if not (fitted.experiment.joint.errors and fitted.computation.refits_cheaply and outliers.any()):
        return True
    if (found.flagged != outliers).any():
        return True
    return found.without.log_evidence + outlier_density(found.without, outliers) > fitted.log_evidence + _DOUBT


def _by_majority(fitted: Conditioned) -> Screening:
    """Where a fit is dear, its hyperparameters are held. But outliers swell the noise and a camera's correlated
    noise, which then hides lesser ones. So those are fitted once more without what is flagged."""
    found = _picked(fitted, np.zeros(len(fitted.readings.used), dtype=bool))
    if fitted.computation.refits_cheaply or not (found.flagged.any() and fitted.experiment.has_camera):
        return found
    scales = {name: each for name, each in fitted.typical.items() if is_scale(name, fitted) and name not in CAMERA}
    method = replace(fitted.method, surrogate=False, fixed=scales | dict(fitted.method.fixed))
    held = replace(method, fixed=condition(fitted.prior, found.without.readings, method).typical)
    return _picked(condition(fitted.prior, fitted.readings, held), found.flagged)


def _picked(fitted: Conditioned, suspected: Array) -> Screening:
    readings, method = fitted.readings, replace(fitted.method, surrogate=False)
    used = readings.used & (readings.weights > 0)
    count, dense = int(used.sum()), not fitted.computation.refits_cheaply
    if count < _FEWEST:
        return Screening(np.full(len(used), ""), fitted)
    # Half of all clean datasets have a suspect, and at most one in a hundred has a channel beyond the limit.
    suspicion, limit = -ndtri(0.25 / count), max(4.0, -ndtri(0.005 / count))
    if dense:  # thousands of channels give their own scale, which spares fitting the hyperparameters again
        method = replace(method, fixed=fitted.typical)
    # A fitted noise may be swollen by the outliers, so the scores' own scale counts, to three of its standard errors.
    margin = np.where(dense & np.isnan(readings.noise_std), 1 + 3.5 / np.sqrt(count), np.inf)

    def without(mask: Array) -> Conditioned:
        return condition(fitted.prior, readings.using(readings.used & ~mask), method) if mask.any() else fitted

    stuck = _stuck(readings, used)
    removed = tried = stuck | suspected
    confirmed, current = np.zeros(0), without(removed)
    for turn in range(_ROUNDS + 1):
        scores = np.abs(np.nan_to_num(current.scores))
        scale = _scale(scores, readings.quantity, used & ~removed)
        earlier, confirmed = confirmed, removed & (stuck | (scores > limit * np.clip(1, scale, scale * margin)))
        relative = np.where(used & ~tried, scores / scale, 0)
        suspects = relative > max(suspicion, np.sort(relative)[-max(count // 10, 1) - 1])
        suspects &= turn < _ROUNDS and not np.array_equal(earlier, confirmed)
        if (removed != (confirmed | suspects)).any():
            removed, tried = confirmed | suspects, tried | suspects
            current = without(removed)
        if not suspects.any():
            break
    return Screening(_reasons(current, removed, stuck), current)


def _scale(scores: Array, quantity: Array, among: Array) -> Array:
    """A standard deviation of the scores that outliers do not widen, for each channel's quantity."""
    scale = np.ones(len(scores))
    for name in np.unique(quantity):
        if (peers := among & (quantity == name)).sum() >= _FEWEST:
            scale[quantity == name] = max(np.median(scores[peers]) / ndtri(0.75), 0.01)
    return scale


def _stuck(readings: Readings, used: Array) -> Array:
    """Channels that repeat one value, while nearly all others of their quantity resolve their noise."""
    stuck = np.zeros(len(used), dtype=bool)
    if len(readings.values) >= _FEWEST:
        changes = (np.diff(np.sort(readings.values, axis=0), axis=0) > 0).sum(axis=0)
        for name in np.unique(readings.quantity):
            peers = used & (readings.quantity == name) & (readings.counts >= _FEWEST)
            if peers.sum() >= _FEWEST and np.mean(changes[peers] >= 3) >= 0.8:
                stuck |= peers & (changes == 0)
    return stuck


def _reasons(fitted: Conditioned, flagged: Array, stuck: Array) -> Array:
    """Each is the simplest fault that would explain the reading."""
    readings, (expected, std) = fitted.readings, fitted.left_out
    measured, rows = readings.mean, np.flatnonzero(flagged)
    reasons = np.where(flagged, "outlier", "").astype(object)
    near = np.minimum(3 * std, np.abs(measured - expected) / 3)
    reasons[flagged & (np.abs(measured + expected) < near)] = "wrong sign"
    reasons[stuck] = "stuck"
    silent = np.abs(measured) <= np.minimum(4 * np.sqrt(fitted.scatter_variance), np.abs(expected) / 3)
    reasons[flagged & silent] = "dead"
    if len(rows) <= _MOST_PAIRED:
        fits = np.abs(measured[rows, None] - expected[rows]) < near[rows]
        fits &= (readings.quantity[rows, None] == readings.quantity[rows]) & ~stuck[rows]
        for one, other in rows[np.argwhere(fits & fits.T)]:
            reasons[one] = f"swapped with {readings.channels.sensor[other]} {readings.channels.component[other]}"
    return reasons.astype(str)


def outlier_density(fitted: Conditioned, flagged: Array) -> float:
    """The log density of channels that were left out, as outliers: each has any mean of the readings' size,
    and the usual scatter about it. With it, models that leave out different channels can be compared."""
    readings, total = fitted.readings, 0.0
    scatter = fitted.noise_std**2 + fitted.mismatch_variance
    for row in np.flatnonzero(flagged):
        peers = (readings.used | flagged) & (readings.quantity == readings.quantity[row]) & (readings.weights > 0)
        mean, width = readings.mean[row], 3 * rms(readings.mean[peers]) or 1.0
        total += np.log(_OUTLIER_SHARE / (np.pi * width * np.sqrt(readings.weights[row]) * (1 + (mean / width) ** 2)))
        if readings.counts[row] > 1:
            squares = np.nansum((readings.values[:, row] - readings.factors * mean) ** 2)
            variance = max(scatter[row], squares / (readings.counts[row] - 1))
            total -= ((readings.counts[row] - 1) * np.log(2 * np.pi * variance) + squares / variance) / 2
    return float(total)
