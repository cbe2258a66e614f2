"""Each reading's unknowns in each draw of the posterior.

Where G is a draw's and Ḡ the mean, a reading's unknowns differ from their estimate by D x + noise, with
D = P Jᵀ Σ⁻¹ (Ḡ − G). So anything that is linear in the loads is linear in x, and its variance costs nothing by draw.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, chunks
from statfem.inference.conditioned import Conditioned
from statfem.loading.fit import LoadFit
from statfem.loading.schedule import Schedule
from statfem.loading.unknowns import Group, Solved, covariance_of, solve_unknowns
from statfem.posterior.ensemble import normal_draws
from statfem.sensors.readings import Readings

_TAIL = 0.98  # draws further out than this are drawn in, since a heavy tail would dominate a variance
_FEW_READINGS, _THINNING = 8, 5  # a group of fewer takes only every so many draws
_GROSS = 1.0  # of the largest signal of its kind: after the baseline, only a value that is further off is wild


class Linear(NamedTuple):
    """Of some readings: quantities (entry,) that are `mean` @ [x, 1]. Each of `spread` is a further such matrix that a
    standard normal variable multiplies."""

    rows: Array
    mean: Array
    spread: Array

    def parts(self, design: Array) -> Iterator[tuple[Array, Array]]:
        """A few rows at a time, with their [x, 1]."""
        for part in chunks(len(self.rows), 50_000):
            yield self.rows[part], np.pad(design[self.rows[part]], ((0, 0), (0, 1)), constant_values=1)

    def std(self, extended: Array, slopes: Array) -> Array:
        """Of slopes (reading, entry) · the quantities."""
        products = (slopes[:, :, None] * extended[:, None]).reshape(len(extended), -1)
        return np.linalg.norm(products @ self.spread.reshape(len(self.spread), -1).T, axis=1)


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Of all stages. `values`, `noise` and the responses are of the `channels` that the fit trusts."""

    schedule: Schedule
    solved: Solved
    channels: Array
    values: Array
    noise: Array
    response: Array
    drawn: Array  # (draw, channel, column)
    wild_count: int  # after the baseline

    @staticmethod
    def of(loading: LoadFit, fitted: Conditioned, stages: Readings, draws: Array) -> "Unknowns":
        channels, own = loading.trusted(fitted), loading.readings
        whole = len(stages.values) == len(own.values)
        schedule = loading.schedule if whole else Schedule(loading.schedule.plan, stages, bool(loading.schedule.frames))
        values = own.values if whole else np.vstack([own.values, stages.values[len(own.values) :]])
        values, noise = values if len(channels) == values.shape[1] else values[:, channels], loading.noise[channels]
        field = loading.response[channels]
        response, wild = field.at(fitted.update.center), np.zeros(0, dtype=bool)
        solved = solve_unknowns(schedule, values, response, noise)
        if fitted.method.robust and not whole:
            expected, quantity = solved.design @ response.T, own.quantity[channels]
            largest = np.abs(expected).max(axis=0)
            reach = np.array([largest[quantity == each].max() for each in quantity])
            wild = np.abs(values - expected) > _GROSS * reach + 8 * noise
            values = np.where(wild, np.nan, values)
            solved = solve_unknowns(schedule, values, response, noise)
        drawn = field.at(draws) if schedule.unknowns else np.zeros((len(draws), 0, schedule.width))
        return Unknowns(schedule, solved, channels, values, noise, response, drawn, int(wild.sum()))

    @property
    def weights(self) -> Array:
        """Of the states: (reading, state)."""
        return self.solved.design[:, : len(self.schedule.plan)] + self.schedule.tare

    def linear(self, of_states: Array | None) -> Iterator[Linear]:
        """By group: of the unknowns' deviations from their estimates, or of quantities (draw, entry, state)."""
        schedule, states = self.schedule, len(self.schedule.plan)
        nothing = Group(np.arange(schedule.count), np.arange(0), np.zeros((schedule.width, 0)))
        for group in self.solved.groups or [nothing]:
            chosen = slice(None, None, _THINNING if len(group.rows) < _FEW_READINGS < len(self.solved.groups) else 1)
            changes, covariance = self._sensitivity(group, chosen)
            matrices = np.pad(changes, ((0, 0), (0, 0), (0, 1)))
            through = np.eye(changes.shape[1])[None] if of_states is None else of_states[chosen] @ group.slopes[:states]
            matrices = through @ matrices
            if of_states is not None:
                matrices[..., :states] += of_states[chosen]
                matrices[..., -1] += of_states[chosen] @ schedule.tare
            noise = np.zeros((changes.shape[1], *matrices.shape[1:]))
            noise[..., -1] = (through.mean(axis=0) @ np.linalg.cholesky(covariance.mean(axis=0))).T
            typical = np.r_[np.sqrt(np.mean(self.solved.design[group.rows] ** 2, axis=0)), 1]
            mean, spread = _moments(matrices, typical, reduce=len(group.rows) > len(matrices))
            yield Linear(group.rows, mean, np.concatenate([spread, noise]))

    def weight_draws(self, rows: Array, seed: int) -> Array:
        """(row, draw, state), with one draw if all loads are known."""
        weights, schedule = self.weights[rows], self.schedule
        if not schedule.has_unknown_loads:
            return weights[:, None]
        group_of = np.empty(schedule.count, dtype=int)
        for number, group in enumerate(self.solved.groups):
            group_of[group.rows] = number
        normal = normal_draws(seed, 10, len(rows) * len(schedule.unknowns)).reshape(len(self.drawn), len(rows), -1)
        draws, known = np.empty((len(rows), len(self.drawn), weights.shape[1])), {}
        for index, row in enumerate(rows):
            if (number := group_of[row]) not in known:
                changes, covariance = self._sensitivity(self.solved.groups[number], slice(None))
                known[number] = changes, np.linalg.cholesky(covariance)
            changes, lower = known[number]
            deviations = self.solved.deviations[row] + changes @ self.solved.design[row]
            deviations += np.einsum("suv,sv->su", lower, normal[:, index])
            draws[index] = (
                schedule.design(np.full(len(deviations), row), deviations)[:, : weights.shape[1]] + schedule.tare
            )
        return draws

    def _sensitivity(self, group: Group, chosen: slice) -> tuple[Array, Array]:
        """D and P, by draw."""
        noise = self.noise[group.channels, None]
        white = self.drawn[chosen][:, group.channels] / noise
        jacobian = white @ group.slopes
        covariance = covariance_of(jacobian, self.schedule.stds)
        return covariance @ jacobian.swapaxes(1, 2) @ (self.response[group.channels] / noise - white), covariance


def _moments(matrices: Array, typical: Array, reduce: bool) -> tuple[Array, Array]:
    center = np.median(matrices, axis=0)
    deviations = matrices - center
    sizes = np.sqrt(np.sum((deviations * typical) ** 2, axis=2, keepdims=True))
    limit = np.quantile(sizes, _TAIL, axis=0)
    deviations = deviations * np.minimum(1, limit / np.maximum(sizes, 1e-300))
    shift = deviations.mean(axis=0)
    spread = (deviations - shift) / np.sqrt(len(matrices))
    if reduce:
        spread = np.asarray(np.linalg.qr(spread.reshape(len(spread), -1), mode="r")).reshape(-1, *center.shape)
    return center + shift, spread
