"""The content of a stored file, in memory."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statfem.arrays import AXES, Array
from statfem.fields.outputs import Output, model_outputs
from statfem.files.tables import Columns
from statfem.mesh.cells import CELLS
from statfem.mesh.members import Members, Profile
from statfem.mesh.mesh import Block, Mesh
from statfem.mesh.select import nodes_of_set
from statfem.units import Units
from statfem.version import __version__

FORMAT_VERSION = 1  # a new array or attribute needs no new format, as long as readers do without it
BULKY_ERRORS = tuple(f"error_{name}" for name in ("state", "forces", "drivers", "moduli", "fine"))  # of a prior
_NAMES = ("model", "dataset", "method")


@dataclass(frozen=True)
class Origin:
    """Where a result comes from. `names` holds those of its model, dataset and method, and `settings` the slice
    of the case that it depends on."""

    case: str = "case"
    names: Mapping[str, str] = field(default_factory=dict)
    units: Units = field(default_factory=Units)
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 0

    def extended(self, settings: Mapping[str, Any], seed: int, **names: str) -> "Origin":
        return Origin(self.case, {**self.names, **names}, self.units, {**self.settings, **settings}, seed)


@dataclass
class Record:
    """The arrays and attributes of one file."""

    attributes: dict[str, Any]
    arrays: dict[str, Array] = field(default_factory=dict)
    dimensions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    array_units: dict[str, str] = field(default_factory=dict)

    @staticmethod
    def new(kind: str, origin: Origin) -> "Record":
        header = {"statfem_file": kind, "format_version": FORMAT_VERSION, "statfem_version": __version__}
        units = {"length_unit": origin.units.length, "force_unit": origin.units.force}
        settings = {
            "settings": json.dumps(origin.settings),
            "seed": origin.seed if origin.seed < 2**63 else str(origin.seed),
        }
        return Record({**header, "case": origin.case, **origin.names, **units, **settings})

    @property
    def origin(self) -> Origin:
        names = {name: self.attributes[name] for name in _NAMES if name in self.attributes}
        return Origin(self.attributes["case"], names, self.units, self.settings, int(self.attributes["seed"]))

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self.arrays

    def add(self, name: str, dimensions: tuple[str, ...], values: ArrayLike, unit: str = "") -> None:
        self.arrays[name], self.dimensions[name], self.array_units[name] = (np.asarray(values), dimensions, unit)

    def add_output(self, output: Output, values: Array, suffix: str = "") -> None:
        """A field, or the modes of one along a leading axis."""
        leading = ("mode",) if values.ndim > len(output.dimensions) else ()
        self.add(output.name + suffix, leading + output.dimensions, values, self.units.of(output.unit))
        self._add_labels(output)

    def _add_labels(self, output: Output) -> None:
        if output.labels:
            self.add(output.dimensions[-1], output.dimensions[-1:], output.labels)
        if output.rows:
            self.add(output.dimensions[0], output.dimensions[:1], output.rows)

    def add_table(self, table: str, columns: Columns) -> None:
        for column, values in columns.items():
            self.add(f"{table}_{column}", (table,), values)

    def texts(self, name: str) -> list[str]:
        """An attribute that holds a list."""
        return list(json.loads(self.attributes.get(name, "[]")))

    def columns(self, table: str) -> dict[str, Array]:
        """The arrays along the dimension `table` whose names start with it."""
        return {
            name.removeprefix(f"{table}_"): values
            for name, values in self.arrays.items()
            if name.startswith(f"{table}_") and self.dimensions[name] == (table,)
        }

    def rows(self, table: str) -> list[dict[str, Any]]:
        columns = {name: values.tolist() for name, values in self.columns(table).items()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.attributes["settings"]))

    @property
    def units(self) -> Units:
        return Units(self.attributes["length_unit"], self.attributes["force_unit"])

    def add_mesh(self, mesh: Mesh) -> None:
        self.add("axis", ("axis",), list(AXES[: mesh.dimension]))
        for output in (each for each in model_outputs(mesh).values() if not each.follows):
            self._add_labels(output)
        self.add("position", ("node", "axis"), mesh.points, self.units.length)
        self.add("cell_center", ("cell", "axis"), mesh.cell_centers, self.units.length)
        self.add("node_id", ("node",), mesh.node_ids)
        self.add("cell_id", ("cell",), mesh.cell_ids)
        nodes = np.full((mesh.cell_count, max(block.nodes.shape[1] for block in mesh.blocks)), -1, dtype=np.int32)
        for block, span in mesh.spans():
            nodes[span, : block.nodes.shape[1]] = block.nodes
        self.add("cell_nodes", ("cell", "cell_node"), nodes)
        self.attributes["cell_blocks"] = json.dumps([[block.cell.name, len(block)] for block in mesh.blocks])
        if any(block.form for block in mesh.blocks):
            self.attributes["cell_forms"] = json.dumps([block.form for block in mesh.blocks])
        if mesh.members is not None:
            self.attributes["profiles"] = json.dumps([[each.name, each.size] for each in mesh.members.profiles])
            for name, values in mesh.members.arrays.items():
                self.add(
                    f"member_{name}",
                    ("member", *(f"member_{name}_axis{axis}" for axis in range(1, values.ndim))),
                    values,
                )
        self.attributes["mesh_notes"] = json.dumps(mesh.notes)
        if sets := [nodes_of_set(mesh, name) for name in mesh.set_names]:
            self.add_table("set", {"name": mesh.set_names, "size": [len(each) for each in sets]})
            self.add("set_nodes", ("set_member",), np.concatenate(sets).astype(np.int32))

    def mesh(self) -> Mesh:
        """Its sets, if the file has any, come back as sets of nodes."""
        blocks, start = [], 0
        kinds = json.loads(self.attributes["cell_blocks"])
        for (name, count), form in zip(kinds, self.texts("cell_forms") or [""] * len(kinds), strict=True):
            nodes = self["cell_nodes"][start : start + count, : len(CELLS[name].nodes)]
            blocks.append(Block(CELLS[name], nodes.astype(np.int64), form))
            start += count
        sets = {}
        if "set_nodes" in self:
            members = np.split(self["set_nodes"].astype(np.int64), self["set_size"].cumsum()[:-1])
            sets = dict(zip(self["set_name"].tolist(), members, strict=True))
        return Mesh(
            self["position"],
            tuple(blocks),
            self["node_id"],
            self["cell_id"],
            sets,
            notes=tuple(self.texts("mesh_notes")),
            members=self._members(),
        )

    def _members(self) -> Members | None:
        if "profiles" not in self.attributes:
            return None
        arrays = {each.name: self[f"member_{each.name}"] for each in fields(Members) if each.name != "profiles"}
        profiles = tuple(Profile(*each) for each in json.loads(self.attributes["profiles"]))
        return Members(**arrays | {"releases": arrays["releases"].astype(bool)}, profiles=profiles)
