"""Results in time: each reading's loads, the stress at chosen points, and its rainflow ranges."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES, Array
from statfem.fields.stress import StressLayout
from statfem.files.record import Record
from statfem.gaussian.field import Z95
from statfem.loading.schedule import FACTOR, FRAME, POSITION
from statfem.posterior.history.readings import Unknowns

ENDS = ("value", "lower", "upper")
STRESSES = ("von_mises", "principal")


@dataclass(frozen=True, eq=False)
class InTime:
    """`loads` is (end, reading, load case), and `stresses` (stress, end, reading, point). A vehicle's position counts
    as a load case. The principal stress is that of the largest size."""

    labels: Array
    cases: list[str]
    loads: Array
    points: list[str]
    positions: Array
    stresses: Array

    @property
    def load_table(self) -> dict[str, Array]:
        leading = {
            "reading": np.repeat(self.labels, len(self.cases)),
            "load_case": np.tile(self.cases, len(self.labels)),
        }
        return leading | dict(zip(ENDS, self.loads.reshape(len(ENDS), -1), strict=True))

    @property
    def stress_table(self) -> dict[str, Array]:
        columns = {
            "reading": np.repeat(self.labels, len(self.points)),
            "point": np.tile(np.array(self.points, dtype=str), len(self.labels)),
        }
        for name, ends in zip(STRESSES, self.stresses, strict=True):
            columns |= {
                key: each.ravel() for key, each in zip((name, f"{name}_lower", f"{name}_upper"), ends, strict=True)
            }
        return columns

    @property
    def rainflow_table(self) -> dict[str, Array]:
        """The cycles of the principal stress, as ASTM E1049 counts them."""
        import rainflow

        cycles = [np.reshape(list(rainflow.extract_cycles(each.tolist())), (-1, 5)) for each in self.stresses[1, 0].T]
        size, mean, count, first, last = np.vstack([np.zeros((0, 5)), *cycles]).T
        points = np.repeat(np.array(self.points, dtype=str), [len(each) for each in cycles])
        ends = {"from_reading": self.labels[first.astype(int)], "to_reading": self.labels[last.astype(int)]}
        return {"point": points, "range": size, "mean": mean, "count": count} | ends

    def add_to(self, record: Record) -> None:
        record.add("history_reading", ("history_reading",), self.labels)
        record.add("history_case", ("history_case",), np.array(self.cases, dtype=str))
        record.add("history_loads", ("history_end", "history_reading", "history_case"), self.loads)
        record.add("history_point", ("history_point",), np.array(self.points, dtype=str))
        record.add("history_position", ("history_point", "axis"), self.positions, record.units.length)
        dimensions = ("history_stress", "history_end", "history_reading", "history_point")
        record.add("history_stresses", dimensions, self.stresses, record.units.stress)

    @staticmethod
    def from_record(record: Record) -> "InTime | None":
        if "history_loads" not in record:
            return None
        labels, cases, points = (record[f"history_{each}"] for each in ("reading", "case", "point"))
        return InTime(
            labels,
            cases.tolist(),
            record["history_loads"],
            points.tolist(),
            record["history_position"],
            record["history_stresses"],
        )

    @property
    def places(self) -> dict[str, Array]:
        return {"point": np.array(self.points, dtype=str)} | dict(zip(AXES, self.positions.T, strict=False))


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
