"""What the maps of a prior or a posterior show, whether they are still or turn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from statfem.arrays import AXES, Array
from statfem.files.record import Record
from statfem.files.surface import Surface
from statfem.mesh.mesh import Mesh
from statfem.report.wording import ends, interval, place
from statfem.units import Units

TITLES = {
    "von_mises": "Von Mises stress",
    "displacement": "Size of the displacement",
    **{f"u{axis}": f"Displacement u{axis}" for axis in AXES},
    "E": "Young's modulus",
}
_ROUND_OFF = 1e-7
_ALIKE = 0.005  # by this share a map, whose draws have fewer modes, may exceed the peak


class Mark(NamedTuple):
    """A peak of the findings, in their words."""

    position: Array
    value: float
    number: str
    text: str
    overall: bool


class Scale(NamedTuple):
    """It is `capped` if a singularity lies above it. If it ends at the peak, `top` is that in the findings' digits."""

    low: float
    high: float
    capped: bool
    top: str


@dataclass(frozen=True, eq=False)
class Scene:
    """`peaks` are rows of the table of peaks, and `sensors` the positions of the channels in use."""

    mesh: Mesh
    surface: Surface
    units: Units
    peaks: Sequence[Mapping[str, Any]] = ()
    sensors: Array | None = None

    @staticmethod
    def of(record: Record) -> "Scene":
        sensors = record["channel_position"][record["channel_role"] == "used"] if "channel_role" in record else None
        return Scene(record.mesh(), Surface.from_record(record), record.units, record.rows("peak"), sensors)

    def unit(self, name: str) -> str:
        return self.units.stress if name in ("von_mises", "E") else self.units.length

    def title(self, name: str) -> str:
        return TITLES[name] + " by cell" * (name == "von_mises" and self.surface.maps[name].by_cell)

    @property
    def names(self) -> list[str]:
        """Of the maps that show something: no constant modulus, and nothing that is zero up to round-off."""
        maps = self.surface.maps
        sizes = {name: max(np.nanmax(np.abs(each.lower)), np.nanmax(np.abs(each.upper))) for name, each in maps.items()}
        moved = max(sizes[f"u{axis}"] for axis in AXES[: self.mesh.dimension])
        least = {"von_mises": sizes.get("E", 0) * moved / self.mesh.diameter, "E": sizes.get("E", 0)}
        if "E" in maps:
            sizes["E"] = np.nanmax(maps["E"].value) - np.nanmin(maps["E"].value)
        return [name for name in TITLES if name in maps and sizes[name] > _ROUND_OFF * least.get(name, moved)]

    def is_uncertain(self, name: str) -> bool:
        own = self.surface.maps[name]
        return bool(np.nanmax(own.std) > _ROUND_OFF * np.nanmax(np.abs(own.value)))

    def marks(self, name: str) -> list[Mark]:
        """The peaks of a quantity under the load that is shown. Each place has one mark."""
        marks, subject = dict[bytes, Mark](), f"Peak |{name}|" if name[0] == "u" else "Peak"
        for row in self.peaks:
            if row["quantity"] == name and np.isfinite(row["value"]) and row.get("reading", "") == self.surface.reading:
                where = f" in {row['region']}" if row["region"] else ""
                text = f"{subject}{where}: {interval(row, self.unit(name))}, at {place(row, self.units.length)}"
                position = np.array([row[axis] for axis in AXES[: self.mesh.dimension]])
                position = self.surface.drawn_at(position) if name == "von_mises" else position
                marks.setdefault(position.tobytes(), Mark(position, row["value"], ends(row)[0], text, not where))
        return list(marks.values())

    def scale(self, name: str, statistic: str) -> Scale:
        """The scale of a value reaches its peak. A singularity does not stretch that of the stress."""
        own = self.surface.maps[name]
        values = getattr(own, statistic)
        singular = self.surface.singular if name == "von_mises" and not own.by_cell else np.zeros(len(values), bool)
        bounded = values if singular.all() else values[~singular]
        low, high = float(np.nanmin(values)), float(np.nanmax(bounded))
        top = ""
        if name in ("von_mises", "displacement"):
            low = 0.0
            for mark in self.marks(name) if statistic == "value" else ():
                if mark.overall and high <= (1 + _ALIKE) * mark.value:
                    high, top = mark.value, mark.number
        margin = (0.01 * abs(high) or 1.0) if high - low <= _ROUND_OFF * abs(high) else 0.0
        return Scale(low - margin, high + margin, bool(np.nanmax(values) > high + margin + _ALIKE * abs(high)), top)
