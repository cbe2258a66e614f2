"""Results in time: each reading's loads, the stress at chosen points, and its rainflow ranges."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.files.record import Record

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
