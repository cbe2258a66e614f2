"""The warnings that only a fit at several loads has."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from statfem.arrays import rms
from statfem.errors import listing
from statfem.inference.conditioned import Conditioned
from statfem.loading.fit import LoadFit
from statfem.loading.scatter import spare_shares
from statfem.loading.schedule import FACTOR
from statfem.loading.unknowns import covariance_of
from statfem.posterior.checks.doubt import CAUTION, MINOR, SERIOUS, Doubt
from statfem.posterior.history.readings import Unknowns
from statfem.prior.load_plan import PLAIN

_ALIKE, _UNSEEN = 0.1, 0.7  # of a prior's width, which the readings leave
_INFLATED = 10.0  # the growth of a load's standard deviation by the others being unknown
_CONFLICT, _SLIGHT = 3.0, 0.005  # standard deviations
_NOISY = 3.0  # times the stated noise


def doubts_of_loading(loading: LoadFit, unknowns: Unknowns, fitted: Conditioned) -> Iterator[Doubt]:
    schedule, readings = unknowns.schedule, loading.readings
    absent = [name for name in schedule.plan.names if name != PLAIN and name not in readings.load_cases]
    absent = [
        name
        for name in absent
        if name not in schedule.plan.measured or set(schedule.plan.measured).isdisjoint(readings.load_cases)
    ]
    if absent := [name for name in absent if not schedule.factors[name].values.any()]:
        yield Doubt(
            f"`load_cases` leaves out {listing(absent)}, so these results lack that load. Give it a factor, or 0."
        )
    yield from _of_values(loading, unknowns, fitted.method.robust)
    yield from _of_unknowns(unknowns)
    if not loading.settled:
        yield Doubt(
            "The loads and the structure did not settle on one fit. Check the sensors and the priors.", SERIOUS, "all"
        )
    if fitted.experiment.joint.errors is None and fitted.prior.states[0].errors is None:
        yield Doubt(
            "This prior has no error sources, so the intervals at several loads take the model as exact.", CAUTION
        )


def _of_values(loading: LoadFit, unknowns: Unknowns, robust: bool) -> Iterator[Doubt]:
    readings, used = loading.readings, np.flatnonzero(loading.readings.used)
    names = np.strings.add(np.strings.add(readings.channels.sensor, " "), readings.channels.component)
    if loading.fault:
        text = f"By all other channels, {' and '.join(names[loading.fault.channels])} {loading.fault.reason}. "
        yield (
            Doubt(f"{text}This result leaves out what is named.")
            if robust
            else Doubt(
                f"{text}That falsifies the loads. Correct it, or set `inference: {{robust: true}}`.", SERIOUS, "all"
            )
        )
    if count := int(loading.wild.sum()) + unknowns.wild_count:
        named = [
            f"{names[used[column]]} in reading {listing(readings.labels[loading.wild[:, column]].tolist(), 3)}"
            for column in np.flatnonzero(loading.wild.any(axis=0))[:6]
        ]
        named += [f"{unknowns.wild_count:,} after the baseline"] if unknowns.wild_count else []
        text = f"{count:,} values lie far from what their channels read at such loads: {'; '.join(named)}. "
        yield (
            Doubt(f"{text}This result leaves out those values, and keeps the rest of their channels.")
            if robust
            else Doubt(
                f"{text}They distort this result. Correct them, or set `inference: {{robust: true}}`.", SERIOUS, "all"
            )
        )
    ratios = np.nan_to_num(loading.noise / readings.noise_std)[used]
    if (ratios > 1).any():
        yield Doubt(
            f"{listing(names[used[ratios > 1]].tolist(), 6)} scatter about the loads up to {ratios.max():.2g} times "
            "as much "
            "as the stated noise, and the fit takes that scatter instead. Check `noise_std`, and that no load or "
            "temperature is missing.",
            *((SERIOUS, "all") if ratios.max() > _NOISY and unknowns.schedule.has_unknown_loads else (CAUTION,)),
        )


def _of_unknowns(unknowns: Unknowns) -> Iterator[Doubt]:
    schedule, solved = unknowns.schedule, unknowns.solved
    own = [index for index, each in enumerate(schedule.unknowns) if each.kind == FACTOR]
    names, stds, white = (
        [f"`{each.name}`" for each in schedule.unknowns],
        schedule.stds,
        unknowns.response / unknowns.noise[:, None],
    )
    for index in own:
        if (distance := rms(solved.deviations[:, index]) / stds[index]) > _CONFLICT:
            yield Doubt(
                f"The factors of {names[index]} lie {distance:.2g} standard deviations from their prior. Check the "
                "units "
                "and that load, and widen the prior if it is too narrow.",
                SERIOUS,
                "all",
            )
    factors = (schedule.means(slice(None)) + solved.deviations)[:, own]
    if own and (share := np.abs(factors / stds[own]).max()) < _SLIGHT:
        yield Doubt(
            f"No unknown factor exceeds {share:.2g} standard deviations of its prior, and such a prior lets any unit "
            "of the readings fit. Check `units`, and narrow the priors."
        )
    if not own or not schedule.is_linear:
        return
    jacobian = white @ solved.groups[0].slopes
    covariance = covariance_of(jacobian, stds)
    after, alone = np.sqrt(covariance.diagonal()), 1 / np.sqrt(np.sum(jacobian**2, axis=0) + stds**-2.0)
    vague = [index for index in own if stds[index] > 0.3 * rms(schedule.means(slice(None))[:, index])]
    confused = [
        index
        for index in vague
        if after[index] > _ALIKE * stds[index]
        and after[index] > min(_INFLATED * alone[index], 2 * _UNSEEN * max(alone[index], stds[index] / 4))
    ]
    pairs = [(a, b) for a, b in combinations(confused, 2) if abs(covariance[a, b]) > 0.5 * after[a] * after[b]]
    if confused:
        named = (
            "; ".join(f"{names[a]} from {names[b]}" for a, b in pairs)
            or f"{listing([names[each] for each in confused])} from the other unknowns"
        )
        yield Doubt(
            f"The sensors cannot tell {named}. The intervals allow for that, but rest on the priors. "
            "`statfem place --target loads` finds gauges that can."
        )
    if unseen := [names[index] for index in vague if alone[index] > _UNSEEN * stds[index]]:
        yield Doubt(
            f"The sensors hardly respond to {listing(unseen)}, whose factors therefore stay near their prior. Add a "
            "sensor that does."
        )
    if spare_shares(solved, white, stds).sum() < 0.5:
        yield Doubt(
            "The unknown loads take up all channels, so nothing checks the model or the sensors. Add a sensor.", MINOR
        )
