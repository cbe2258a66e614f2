"""Each reading's unknowns, for a given G. With J = G ∂x/∂θ and Π their prior's precision, they are

    θ = P Jᵀ Σ⁻¹ (y − G x₀),  with  P = (Jᵀ Σ⁻¹ J + Π)⁻¹.

A vehicle's position is searched for first, and then refined by the same step.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, chunks
from statfem.loading.schedule import FACTOR, POSITION, Schedule
from statfem.sensors.channels import first_seen

_GRID, _STEPS = 8, 3  # positions that are tried for each station; of Gauss and Newton
_LOOSE = 0.5  # of a vehicle's factor, while the model's scale is not known yet
_ROUGH = 0.02  # of the signal: no position is ruled out by less
_PLAUSIBLE = 6.0  # squared standard deviations above the best position's misfit


class Group(NamedTuple):
    """Readings with the same channels, and the same `slopes` (column, unknown)."""

    rows: Array
    channels: Array
    slopes: Array


@dataclass(frozen=True, eq=False)
class Solved:
    """`design` is x at the `deviations` (reading, unknown). `plausible` (reading, end) bounds a searched position."""

    deviations: Array
    design: Array
    groups: list[Group]
    plausible: Array | None = None


def patterns_of(present: Array) -> Iterator[tuple[Array, Array]]:
    """The rows that have values in the same columns, with those."""
    if present.all():
        yield np.arange(len(present)), np.arange(present.shape[1])
        return
    packed = np.ascontiguousarray(np.packbits(present, axis=1))
    number = first_seen(packed.view(f"V{packed.shape[1]}")[:, 0])[1]
    order = np.argsort(number, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
        yield rows, np.flatnonzero(present[rows[0]])


def covariance_of(jacobian: Array, stds: Array) -> Array:
    """P, from whitened (..., channel, unknown)."""
    scaled = jacobian * stds
    return np.linalg.inv(scaled.swapaxes(-1, -2) @ scaled + np.eye(len(stds))) * np.outer(stds, stds)


def solve_unknowns(schedule: Schedule, values: Array, response: Array, noise: Array, loose: bool = False) -> Solved:
    """`values`, `response` and `noise` are of the channels in use. If `loose`, only roughly."""
    everything, deviations = slice(None), np.zeros((len(values), len(schedule.unknowns)))
    if not schedule.unknowns:
        return Solved(deviations, schedule.design(everything, deviations), [])
    white = response / noise[:, None]
    if not schedule.is_linear:
        return _with_vehicle(schedule, values / noise, white, loose)
    design, slopes = schedule.design(everything, deviations), schedule.slopes(slice(1), deviations[:1])[0]
    groups = [Group(*each, slopes) for each in patterns_of(np.isfinite(values))]
    for rows, channels, _ in groups:
        jacobian = white[channels] @ slopes
        gain = jacobian @ covariance_of(jacobian, schedule.stds)
        for part in chunks(len(rows), 100_000):
            own = rows[part]
            deviations[own] = values[own][:, channels] @ (gain / noise[channels, None]) - design[own] @ (
                white[channels].T @ gain
            )
    return Solved(deviations, design + deviations @ slopes.T, groups)


def _with_vehicle(schedule: Schedule, values: Array, response: Array, loose: bool) -> Solved:
    """Both are whitened."""
    everything, present, stds = slice(None), np.isfinite(values), schedule.stds
    start, plausible = np.zeros((len(values), len(stds))), None
    if schedule.searched:
        found = [_search(schedule, np.r_[part], values[part], response, loose) for part in chunks(len(values), 200)]
        start, plausible = (np.concatenate(each) for each in zip(*found, strict=True))
    is_position = np.array([each.kind == POSITION for each in schedule.unknowns])
    longest = np.array([
        np.diff(schedule.plan.vehicles[name].stations).max() if kind == POSITION else np.inf
        for kind, name, _ in schedule.unknowns
    ])  # fmt: skip
    deviations = start
    for _ in range(_STEPS):
        slopes = schedule.slopes(everything, deviations)
        jacobian = present[:, :, None] * (response @ slopes)
        jacobian[:, :, is_position] *= not loose
        misfit = np.where(present, values - schedule.design(everything, deviations) @ response.T, 0)
        pull = np.einsum("kcu,kc->ku", jacobian, misfit) - (deviations - start) / stds**2
        step = np.einsum("kuv,kv->ku", covariance_of(jacobian, stds), pull)
        deviations = deviations + step.clip(-longest, longest)
    groups = [Group(np.array([row]), np.flatnonzero(present[row]), each) for row, each in enumerate(slopes)]
    return Solved(deviations, schedule.design(everything, deviations), groups, plausible)


def _search(schedule: Schedule, rows: Array, values: Array, response: Array, loose: bool) -> tuple[Array, Array]:
    """The best position on a grid, with the other unknowns at their best for each; and the plausible range."""
    (name,), unknowns, present = schedule.searched, schedule.unknowns, np.isfinite(values)
    vehicle, own = schedule.plan.vehicles[name], [each[:2] for each in unknowns].index((POSITION, name))
    grid = np.linspace(*vehicle.reach, _GRID * len(vehicle.stations))
    first = schedule.plan.families.index(name)
    passing = vehicle.weights(grid) @ response[:, first : first + len(vehicle.stations)].T  # (position, channel)
    away = np.zeros((len(rows), len(unknowns)))
    away[:, own] = grid[0] - np.ptp(grid)
    factor = schedule.factors[name].values[rows]
    std = np.maximum(schedule.factors[name].std, _LOOSE * loose * np.abs(factor))
    others = [index for index, each in enumerate(unknowns) if each[:2] not in ((POSITION, name), (FACTOR, name))]
    signal = np.nan_to_num(values) - schedule.design(rows, away) @ response.T
    weights = present / np.sqrt(1 + _ROUGH**2 * np.mean((present * signal) ** 2, axis=1, keepdims=True))
    fixed = (response @ schedule.slopes(rows, away))[:, None, :, others] * schedule.stds[others]
    moving = std[:, None, None, None] * passing[:, :, None]
    jacobian = np.concatenate([moving, np.broadcast_to(fixed, (*moving.shape[:3], len(others)))], axis=3)
    jacobian = jacobian * weights[:, None, :, None]
    misfit = (signal[:, None] - factor[:, None, None] * passing) * weights[:, None]
    pull = np.einsum("kpcu,kpc->kpu", jacobian, misfit)
    cost = np.sum(misfit**2, axis=2) - np.einsum(
        "kpu,kpuv,kpv->kp", pull, covariance_of(jacobian, np.ones(1 + len(others))), pull
    )
    near = np.where(cost <= cost.min(axis=1, keepdims=True) + _PLAUSIBLE, grid, np.nan)
    away[:, own] = grid[cost.argmin(axis=1)]
    return away, np.column_stack([np.nanmin(near, axis=1), np.nanmax(near, axis=1)])
