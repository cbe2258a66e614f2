"""NetCDF files that open in plain xarray. They are written with netCDF4, which imports far faster."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import netCDF4
import numpy as np
from numpy.typing import ArrayLike

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.mesh.cells import CELLS
from statfem.mesh.mesh import Block, Mesh
from statfem.stress import COMPONENTS, SYMMETRIC_COUNT
from statfem.study.output import atomic
from statfem.units import Units
from statfem.version import __version__

if TYPE_CHECKING:  # jobs that only read files need no schema
    from statfem.study.case import Case

FORMAT_VERSION = 1


@dataclass
class Record:
    """The arrays and attributes of one file."""

    attributes: dict[str, Any]
    arrays: dict[str, Array] = field(default_factory=dict)
    dimensions: dict[str, tuple[str, ...]] = field(default_factory=dict)
    array_units: dict[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name]

    def __contains__(self, name: str) -> bool:
        return name in self.arrays

    def add(self, name: str, dimensions: tuple[str, ...], values: ArrayLike, unit: str = "") -> None:
        self.arrays[name], self.dimensions[name], self.array_units[name] = (np.asarray(values), dimensions, unit)

    def texts(self, name: str) -> list[str]:
        """An attribute that holds a list."""
        return list(json.loads(self.attributes.get(name, "[]")))

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Of the arrays along the dimension `table` whose names start with it."""
        columns = {
            name.removeprefix(f"{table}_"): values.tolist()
            for name, values in self.arrays.items()
            if name.startswith(f"{table}_") and self.dimensions[name] == (table,)
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    @property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.attributes["settings"]))

    @property
    def units(self) -> Units:
        return Units(self.attributes["length_unit"], self.attributes["force_unit"])

    def add_mesh(self, mesh: Mesh) -> None:
        dimension = mesh.dimension
        for name in ("axis", "component"):
            self.add(name, (name,), list(AXES[:dimension]))
        self.add("stress_component", ("stress_component",), COMPONENTS[dimension])
        self.add("symmetric_component", ("symmetric_component",), COMPONENTS[dimension][: SYMMETRIC_COUNT[dimension]])
        self.add("position", ("node", "axis"), mesh.points, self.units.length)
        self.add("cell_center", ("cell", "axis"), mesh.cell_centers, self.units.length)
        self.add("node_id", ("node",), mesh.node_ids)
        self.add("cell_id", ("cell",), mesh.cell_ids)
        nodes = np.full((mesh.cell_count, max(block.nodes.shape[1] for block in mesh.blocks)), -1, dtype=np.int32)
        for block, span in mesh.spans():
            nodes[span, : block.nodes.shape[1]] = block.nodes
        self.add("cell_nodes", ("cell", "cell_node"), nodes)
        self.attributes["cell_blocks"] = json.dumps([[block.cell.name, len(block)] for block in mesh.blocks])

    def mesh(self) -> Mesh:
        """The mesh, without its sets."""
        blocks, start = [], 0
        for name, count in json.loads(self.attributes["cell_blocks"]):
            nodes = self["cell_nodes"][start : start + count, : len(CELLS[name].nodes)]
            blocks.append(Block(CELLS[name], nodes.astype(np.int64)))
            start += count
        return Mesh(self["position"], tuple(blocks), self["node_id"], self["cell_id"])


def new_record(kind: str, case: "Case", settings: Mapping[str, Any], **names: str) -> Record:
    header = {"statfem_file": kind, "format_version": FORMAT_VERSION, "statfem_version": __version__}
    units = {"length_unit": case.units.length, "force_unit": case.units.force}
    return Record(
        {**header, "case": case.name, **names, **units, "settings": json.dumps(settings), "seed": case.spec.seed}
    )


def write(path: Path, record: Record) -> None:
    with atomic(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.set_fill_off()
        file.setncatts(record.attributes)
        for name, values in record.arrays.items():
            dimensions = record.dimensions[name]
            for dimension, size in zip(dimensions, values.shape, strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            text = values.dtype.kind in "UO"
            values = values.astype(object) if text else values.astype(np.int8) if values.dtype == bool else values
            variable = file.createVariable(name, str if text else values.dtype, dimensions)
            if values.size:
                variable[...] = values
            if record.array_units[name]:
                variable.units = record.array_units[name]


def read(path: Path, kind: str, skip: tuple[str, ...] = ()) -> Record:
    """Read a file of this kind, without the arrays whose names end as one of `skip` does."""
    if not path.is_file():
        raise InputError(f"{path}: There is no such file. Check the path, or run the case first.")
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            record = Record({name: file.getncattr(name) for name in file.ncattrs()})
            _check_header(path, record, kind)
            for name, variable in file.variables.items():
                if not name.endswith(skip):
                    values = np.asarray(variable[...])
                    values = values.astype(str) if values.dtype == object else values
                    record.add(name, variable.dimensions, values, getattr(variable, "units", ""))
    except (OSError, RuntimeError, AttributeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path}: The file is cut off, damaged or not NetCDF ({getattr(error, 'strerror', error)}). "
            "Delete it and run the case again, which rebuilds it."
        ) from None
    return record


def _check_header(path: Path, record: Record, kind: str) -> None:
    found = record.attributes.get("statfem_file")
    if found != kind:
        raise InputError(f"{path}: This is {f'a {found} file' if found else 'no file of statfem'}. Give a {kind} file.")
    if record.attributes["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path}: The file has format {record.attributes['format_version']}, from statfem "
            f"{record.attributes['statfem_version']}, and this version reads up to {FORMAT_VERSION}. Upgrade statfem."
        )
