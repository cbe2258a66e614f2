"""Each reading's loads and stress with their intervals, and a vehicle's influence lines."""

import numpy as np

from statfem.arrays import Array
from statfem.fields.stress import StressLayout
from statfem.gaussian.field import Z95
from statfem.loading.fit import LoadFit
from statfem.loading.schedule import FACTOR, FRAME, POSITION
from statfem.posterior.history.readings import Unknowns
from statfem.posterior.history.tables import ENDS, STRESSES


def loads_in_time(unknowns: Unknowns) -> tuple[list[str], Array]:
    schedule, solved = unknowns.schedule, unknowns.solved
    shifts, margins = np.zeros((2, *solved.deviations.shape))
    for linear in unknowns.linear(None) if schedule.has_unknown_loads else ():
        for rows, extended in linear.parts(solved.design):
            shifts[rows] = extended @ linear.mean.T
            for index in range(len(schedule.unknowns)):
                margins[rows, index] = Z95 * np.linalg.norm(extended @ linear.spread[:, index].T, axis=1)
    wanted = [*((FACTOR, name) for name in schedule.factors), *((POSITION, name) for name in schedule.plan.vehicles)]
    keys, ends = (
        [each[:2] for each in schedule.unknowns if each.kind != FRAME],
        np.empty((len(ENDS), schedule.count, len(wanted))),
    )
    for column, key in enumerate(wanted):
        value = schedule.value(*key, slice(None), solved.deviations + shifts)
        margin = margins[:, keys.index(key)] if key in keys else 0
        ends[:, :, column] = value, value - margin, value + margin
        if key[0] == POSITION and key[1] in schedule.searched and solved.plausible is not None:
            ends[1:, :, column] = (
                np.minimum(ends[1, :, column], solved.plausible[:, 0]),
                np.maximum(ends[2, :, column], solved.plausible[:, 1]),
            )
            ends[:, :, column] = ends[:, :, column].clip(*schedule.plan.vehicles[key[1]].reach)
    return [name if kind == FACTOR else f"{name} position" for kind, name in wanted], ends


def stress_in_time(unknowns: Unknowns, drawn: Array, layout: StressLayout) -> Array:
    """At one point, from its stress (draw, component, state): (stress, end, reading). The intervals are of first
    order."""
    ends = np.empty((len(STRESSES), len(ENDS), unknowns.schedule.count))
    units = layout.tensors(np.eye(drawn.shape[1]))
    deviators = units - np.trace(units, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
    form = 1.5 * np.einsum("aij,bij->ab", deviators, deviators)
    for linear in unknowns.linear(drawn):
        for rows, extended in linear.parts(unknowns.solved.design):
            stress = extended @ linear.mean.T
            von_mises = layout.von_mises(stress)
            values, vectors = np.linalg.eigh(np.tensordot(stress, units, axes=1))
            which, each = np.abs(values).argmax(axis=1), np.arange(len(rows))
            principal, direction = values[each, which], vectors[each, :, which]
            slopes = (
                stress @ form / np.maximum(von_mises, 1e-300)[:, None],
                (direction[:, :, None] * direction[:, None]).reshape(-1, 9) @ units.reshape(-1, 9).T,
            )
            for index, (value, slope) in enumerate(zip((von_mises, principal), slopes, strict=True)):
                margin = Z95 * linear.std(extended, slope)
                ends[index][:, rows] = value, value - margin, value + margin
    ends[0, 1] = np.maximum(ends[0, 1], 0)
    return ends


def influence_lines(
    loading: LoadFit, draws: Array, points: list[str], stresses: Array, layout: StressLayout
) -> dict[str, Array]:
    """Of each channel in use, and of the principal stress (draw, point, component, state) at each point, under each
    vehicle's whole force at one place."""
    plan, readings, parts = loading.schedule.plan, loading.readings, []
    channels = readings.channels[readings.used]
    names, components = np.r_[channels.sensor, points], np.r_[channels.component, ["principal"] * len(points)]
    for name, vehicle in plan.vehicles.items():
        own, count = np.flatnonzero(np.array(plan.families) == name), len(vehicle.stations)
        tensors = np.einsum("dpcs,cij->dpsij", stresses[..., own], layout.tensors(np.eye(stresses.shape[2])))
        values, vectors = np.linalg.eigh(tensors.mean(axis=0))
        directions = np.take_along_axis(vectors, np.abs(values).argmax(axis=-1)[..., None, None], axis=-1)[..., 0]
        principal = np.einsum("psi,dpsij,psj->dps", directions, tensors, directions)
        drawn = np.hstack([loading.response[readings.used].at(draws)[..., own], principal])
        leading = {"vehicle": np.full(len(names) * count, name), "position": np.tile(vehicle.stations, len(names))}
        leading |= {"of": np.repeat(names, count), "component": np.repeat(components, count)}
        parts.append(
            leading
            | dict(zip(ENDS, np.quantile(drawn, [0.5, 0.025, 0.975], axis=0).reshape(len(ENDS), -1), strict=True))
        )
    return {key: np.concatenate([each[key] for each in parts]) for key in parts[0]} if parts else {}
