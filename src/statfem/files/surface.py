"""The fields that maps show, on what can be seen of a mesh."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from statfem.arrays import AXES, Array
from statfem.files.record import Record
from statfem.gaussian.field import Z95
from statfem.mesh.skin import Skin

_STATISTICS = ("value", "std", "lower", "upper")
_SKIN = {
    "points": ("vertex", "axis"),
    "ends": ("vertex", "end"),
    "share": ("vertex",),
    "vertex_cells": ("vertex",),
    "triangles": ("triangle", "corner"),
    "triangle_cells": ("triangle",),
    "segments": ("segment", "end"),
    "segment_cells": ("segment",),
}
_BY_VERTEX = ("von_mises", "displacement", "ux", "uy", "uz")


class Map(NamedTuple):
    """A field by vertex or by cell, with its central 95%."""

    value: Array
    std: Array
    lower: Array
    upper: Array
    by_cell: bool = False

    @staticmethod
    def normal(mean: Array, std: Array) -> "Map":
        return Map(mean, std, mean - Z95 * std, mean + Z95 * std)

    def scaled(self, factor: float) -> "Map":
        lower, upper = (self.lower, self.upper) if factor > 0 else (self.upper, self.lower)
        return Map(factor * self.value, abs(factor) * self.std, factor * lower, factor * upper, self.by_cell)


def under_factor(maps: Mapping[str, Map], factor: float) -> dict[str, Map]:
    """Of a linear model, from those at a load factor of one."""
    factors = {"E": 1, "von_mises": abs(factor), "displacement": abs(factor)}
    return {name: each.scaled(factors.get(name, factor)) for name, each in maps.items()}


@dataclass(frozen=True, eq=False)
class Surface:
    """`maps` holds what the model gives of `von_mises`, the magnitude `displacement`, `ux`, `uy`, `uz` and `E`.

    Attributes:
        singular: by vertex, whether it lies in the zone of a singularity.
        fibres: with members, the position of the fibre or face whose stress each vertex shows.
        load_factor, reading: the load that the maps are for, where the readings are at several.
    """

    skin: Skin
    maps: Mapping[str, Map]
    singular: Array
    load_factor: float = 1.0
    reading: str = ""
    fibres: Array | None = None

    @property
    def motion(self) -> Array:
        return np.column_stack([self.maps[f"u{axis}"].value for axis in AXES[: self.skin.points.shape[1]]])

    def drawn_at(self, position: Array) -> Array:
        """A fibre is drawn on its member's nodes, which a wide section puts far from it."""
        if self.fibres is None:
            return position
        vertex = np.linalg.norm(self.fibres - position, axis=1).argmin()
        return position + self.skin.points[vertex] - self.fibres[vertex]

    def add_to(self, record: Record) -> None:
        """The maps by cell are in the record already, at a load factor of one."""
        for name, dimensions in _SKIN.items():
            values = getattr(self.skin, name)
            record.add(f"surface_{name}", dimensions, values.astype(np.int32) if values.dtype.kind == "i" else values)
        record.add("surface_singular", ("vertex",), self.singular)
        if self.fibres is not None:
            record.add("surface_fibres", ("vertex", "axis"), self.fibres, record.units.length)
        record.add("statistic", ("statistic",), _STATISTICS)
        for name, each in self.maps.items():
            if not each.by_cell:
                unit = record.units.stress if name == "von_mises" else record.units.length
                record.add(f"surface_{name}", ("statistic", "vertex"), each[:4], unit)

    @staticmethod
    def from_record(record: Record) -> "Surface":
        """A file that holds none, such as a prior's, gives its displacement and what it has by cell."""
        maps = {
            name: Map(
                record[f"{name}_mean"], record[f"{name}_std"], record[f"{name}_lower"], record[f"{name}_upper"], True
            )
            for name in ("von_mises", "E")
            if f"{name}_lower" in record
        }
        if "surface_points" not in record:
            skin = Skin.of(record.mesh())
            maps |= component_maps(*(skin.at_vertices(record[f"displacement_{key}"]) for key in ("mean", "std")))
            return Surface(skin, maps, np.zeros(len(skin.points), dtype=bool))
        factor = float(record.attributes.get("highest_load_factor", 1))
        maps = under_factor(maps, factor)
        maps |= {name: Map(*record[f"surface_{name}"]) for name in _BY_VERTEX if f"surface_{name}" in record}
        return Surface(
            Skin(*(record[f"surface_{each.name}"] for each in fields(Skin))),
            maps,
            record["surface_singular"].astype(bool),
            factor,
            str(record.attributes.get("shown_reading", record.attributes.get("highest_reading", ""))),
            record.arrays.get("surface_fibres"),
        )


def component_maps(mean: Array, std: Array) -> dict[str, Map]:
    """Of a displacement (vertex, axis)."""
    return {f"u{axis}": Map.normal(*each) for axis, *each in zip(AXES, mean.T, std.T, strict=False)}
