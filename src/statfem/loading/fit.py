"""The fit to readings at several loads: estimate the unknowns, pool, condition, and again until G has settled."""

from dataclasses import dataclass, replace

import numpy as np

from statfem.arrays import Array, chunks, rms
from statfem.errors import InputError
from statfem.gaussian.field import Gaussian
from statfem.inference.condition import condition, condition_roughly
from statfem.inference.conditioned import Conditioned
from statfem.inference.hyperparameters import RANGES
from statfem.inference.method import Method
from statfem.loading.extremes import Extremes
from statfem.loading.faults import Fault, faulty_channel
from statfem.loading.pooling import free_count, pool
from statfem.loading.responses import Responses
from statfem.loading.scatter import noise_of, spare_shares, wild_values
from statfem.loading.schedule import FACTOR, Schedule
from statfem.loading.unknowns import Solved, covariance_of, solve_unknowns
from statfem.loading.virtual import virtual_prior, virtual_readings
from statfem.model_error.sources import ErrorSource
from statfem.prior.load_plan import LoadPlan, switch
from statfem.prior.prior import Prior
from statfem.prior.shared_modes import SharedModes
from statfem.sensors.readings import Readings

MOST_CHANNELS = 3000  # after pooling
_SINGLES, _FEWEST_SINGLES = 300, 8  # channels, and readings, that stand for those which cannot be pooled
_MOST_ROUGH, _MOST_FULL, _SETTLED = 6, 3, 3e-3  # fits; the relative change of G
_STEADY = 2e-3  # of the signal: no test repeats better than this, however many readings it has
_SCREENED = 20_000  # readings in which a faulty channel is sought
_FINEST = 1e-6  # of the signal: no noise is taken to be less


@dataclass(frozen=True, eq=False)
class LoadFit:
    """What the pooled fit rests on.

    Attributes:
        readings: those that were fitted. A robust fit has left out the `wild` values (reading, channel in use).
        response: G, by channel and column.
        noise: by channel, as stated or found.
        shown: the reading that the posterior's fields are given for.
        fault: channels that were found faulty before the fit. A robust one has left them out.
    """

    schedule: Schedule
    readings: Readings
    wild: Array
    modes: SharedModes
    response: Gaussian
    noise: Array
    shown: int
    settled: bool
    fault: Fault | None = None

    def trusted(self, fitted: Conditioned) -> Array:
        """The real channels of which a fit uses all that there is."""
        count = len(self.readings.used)
        return np.flatnonzero(fitted.readings.used.reshape(-1, count).all(axis=0))

    def log_evidence(self, fitted: Conditioned) -> float:
        """What pooling takes from that of a fit: at its mean, the density of all readings over that of the pooled."""
        used, noise, center = self.readings.used, self.noise[self.readings.used], fitted.update.center
        values, response, stds = self.readings.values[:, used], self.response.at(center)[used], self.schedule.stds
        solved = solve_unknowns(self.schedule, values, response, noise)
        total = sum(
            _log_normal(values[part] - solved.design[part] @ response.T, noise) for part in chunks(len(values), 100_000)
        )
        inferred = [each.name not in self.schedule.searched for each in self.schedule.unknowns]
        total -= np.sum((solved.deviations / stds)[:, inferred] ** 2) / 2
        for rows, channels, slopes in solved.groups:
            covariance = covariance_of((response / noise[:, None])[channels] @ slopes, stds)
            total += len(rows) * np.linalg.slogdet(covariance / np.outer(stds, stds))[1] / 2
        rows = fitted.experiment.rows
        return float(
            total - _log_normal((fitted.readings.mean - fitted.response.mean)[rows], fitted.assumed_noise[rows])
        )


def check_loading(plan: LoadPlan, readings: Readings, method: Method) -> Schedule:
    if not method.joint or method.fit_rho or method.fixed.get("sigma_delta") or "length_delta" in method.fixed:
        raise InputError(
            "Load cases, steps and cells need `method: persistent`, without `fit_rho` or a discrepancy. Remove those "
            "keys."
        )
    schedule = Schedule(plan, readings, method.rigid_motion)
    design = schedule.design(slice(None), np.zeros((schedule.count, len(schedule.unknowns))))
    if not schedule.has_unknown_loads and not design[:, : len(plan)].any():
        raise InputError("Every load factor is zero. Give readings with the load applied.")
    rows = min(schedule.count, len(schedule.labels) + 1) if schedule.is_linear else _FEWEST_SINGLES
    if (used := int(readings.used.sum())) * rows > MOST_CHANNELS:
        raise InputError(
            f"{used:,} channels are too many at several loads; the limit here is {MOST_CHANNELS // rows:,}. Set "
            "`use.count`."
        )
    return schedule


def fit_loading(prior: Prior, readings: Readings, method: Method) -> tuple[Conditioned, LoadFit]:
    schedule = check_loading(prior.plan or LoadPlan(), readings, method)
    trusting = {} if (prior.states or [prior])[0].errors and method.takes_error_sources else {"sigma_delta": 0.0}
    given = {name: each for name, each in method.fixed.items() if not name.startswith("noise_std")}
    method = replace(method, rigid_motion=False, basis=0, fixed={**given, **trusting, "sigma_camera": 0.0})
    fitting = _Fitting(prior, readings, method, schedule)
    if (fault := fitting.fault()) and method.robust:
        faulty = np.isin(np.arange(len(readings.used)), fault.channels)
        excluded = faulty if readings.excluded is None else faulty | readings.excluded
        fitting = _Fitting(prior, replace(readings, used=readings.used & ~faulty, excluded=excluded), method, schedule)
    for _ in range(_MOST_ROUGH if schedule.unknowns or fitting.responses.depends_on_center else 1):
        if fitting.step(rough=True) < _SETTLED:
            break
    for _ in range(_MOST_FULL if schedule.unknowns or fitting.responses.depends_on_center else 1):
        if settled := fitting.step(rough=False) < 3 * _SETTLED:
            break
    fitted, loading = fitting.result(settled or not (schedule.unknowns or fitting.responses.depends_on_center))
    return fitted, replace(loading, fault=fault)


class _Fitting:
    def __init__(self, prior: Prior, readings: Readings, method: Method, schedule: Schedule) -> None:
        self._prior, self._given, self._schedule, self._used = prior, readings, schedule, readings.used
        most = 1 if schedule.is_linear else max(_SINGLES // int(readings.used.sum()), _FEWEST_SINGLES)
        self._count = min(most, schedule.count)
        self.responses = Responses(prior, readings, method, schedule, free_count(schedule, self._count))
        inferred = {switch(each.name) for each in schedule.unknowns if each.kind == FACTOR}
        misplaced = {ErrorSource("load", name, 0).name for name in schedule.searched}
        sources = (source for source, _ in self.responses.modes.sources)
        taken_up = {source.name: 0.0 for source in sources if source.part in inferred or source.name in misplaced}
        self._method = replace(method, fixed={**method.fixed, **taken_up})
        self._center, self._steps, self._readings = np.zeros(self.responses.modes.size), 0, readings
        sample = readings.values[:: schedule.count // 10_000 + 1]
        self._signal = np.ones(len(readings.used))
        for name in np.unique(readings.quantity):
            own = sample[:, readings.quantity == name]
            self._signal[readings.quantity == name] = rms(own[np.isfinite(own)]) or 1.0
        self._noise = np.where(
            np.isnan(readings.noise_std), RANGES["noise_std"].median * self._signal, readings.noise_std
        )
        self._wild = np.zeros((schedule.count, int(readings.used.sum())), dtype=bool)

    def fault(self) -> Fault | None:
        if not (self._schedule.has_unknown_loads and self._schedule.is_linear):
            return None
        first, used = self._given.first(_SCREENED), np.flatnonzero(self._used)
        schedule = Schedule(self._schedule.plan, first, bool(self._schedule.frames))
        response = self.responses.about(self._center, self._noise).mean[used]
        fault = faulty_channel(schedule, first.values[:, used], response, self._signal[used])
        return fault and fault._replace(channels=used[fault.channels].tolist())

    def step(self, rough: bool) -> float:
        """It gives the relative change of G."""
        schedule, states = self._schedule, len(self._schedule.plan)
        self._field = self.responses.about(self._center, self._noise)
        response = self._field.at(self._center)
        solved, found = self._examined(response)
        weights = solved.design[:, :states] + schedule.tare
        if self._steps < 2:
            self._singles = self._chosen(weights)
        known = np.isfinite(found[self._used]).all()
        pooled = pool(schedule, solved, self._readings.values, response, self._given.labels, self._singles, bool(known))
        largest = weights[np.abs(weights).argmax(axis=0), np.arange(states)]
        typical = np.where(
            np.abs(weights[self._singles[0]]) > 0.2 * np.abs(largest), weights[self._singles[0]], largest
        )
        prior = virtual_prior(self._prior, self.responses, self._field, pooled, schedule.tare, self._center, typical)
        virtual = virtual_readings(self._given, pooled, found, _STEADY if self.responses.modes.sources else 0.0)
        self._fitted = (condition_roughly if rough else condition)(prior, virtual, self._method)
        fitted_noise = self._fitted.assumed_noise[: len(found)]
        self._noise = np.where(np.isnan(found), np.where(fitted_noise > 0, fitted_noise, self._noise), found)
        self._center, self._steps = self._fitted.update.center, self._steps + 1
        before, after = (
            (each[:, :states] * largest / self._signal[:, None])[self._used]
            for each in (response, self._field.at(self._center))
        )
        return rms(after - before) / (rms(after) or 1)

    def result(self, settled: bool) -> tuple[Conditioned, LoadFit]:
        modes, shown = self.responses.modes, int(self._singles[0])
        return self._fitted, LoadFit(
            self._schedule, self._readings, self._wild, modes, self._field, self._noise, shown, settled
        )

    def _examined(self, response: Array) -> tuple[Solved, Array]:
        """The unknowns, and the noise as far as the readings show it. Wild values are found on the way."""
        schedule, used, given = self._schedule, self._used, self._given
        noise, own, stated = self._noise[used], response[used], given.noise_std[used]
        least = np.fmax(
            np.hypot(np.nan_to_num(stated), np.broadcast_to(given.offset_std, used.shape)[used]),
            _FINEST * self._signal[used],
        )
        for again in (True, False):
            values = self._readings.values if used.all() else self._readings.values[:, used]
            solved = solve_unknowns(schedule, values, own, noise, loose=not self._steps)
            misfit, spare = values - solved.design @ own.T, spare_shares(solved, own / noise[:, None], schedule.stds)
            if not again or (schedule.searched and not self._steps):
                break
            wild = wild_values(values, misfit, solved.design, spare, least)
            if not (self._method.robust or schedule.is_linear):  # a vehicle's earlier positions were rough
                self._wild[:] = False
            self._wild |= wild  # a fit that keeps them bends towards them, which hides them from later steps
            if not (self._method.robust and wild.any()):
                break
            cleaned = given.values.copy()
            cleaned[:, used] = np.where(self._wild, np.nan, cleaned[:, used])
            self._readings = replace(given, values=cleaned)
        found = given.noise_std.copy()
        found[used] = np.maximum(
            noise_of(misfit, solved.design, spare, stated, given.quantity[used]), _FINEST * self._signal[used]
        )
        for name in np.unique(given.quantity[used]):
            found[~used & np.isnan(found) & (given.quantity == name)] = np.median(
                found[used & (given.quantity == name)]
            )
        return solved, found

    def _chosen(self, weights: Array) -> Array:
        """The reading with the highest stress, and others that are spread over the loaded ones."""
        shown = Extremes(self.responses.modes, self._center).ranked(weights)[0]
        others = np.argsort(-np.linalg.norm(weights, axis=1), kind="stable")
        others = np.sort(others[others != shown][: max(np.count_nonzero(weights.any(axis=1)) - 1, self._count - 1)])
        return np.r_[shown, others[np.linspace(0, len(others) - 1, self._count - 1).astype(int)]].astype(int)


def _log_normal(errors: Array, std: Array) -> float:
    return float(-np.nansum((errors / std) ** 2 + np.log(2 * np.pi * std**2)) / 2)
