"""Pick our columns out of a table, and convert them to the model's units."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, choices, listing
from statfem.formats.tables.dialects import DIALECTS, Dialect
from statfem.formats.tables.read import read_table
from statfem.formats.tables.table import Table, split_unit
from statfem.sensors.tabular.layout import COLUMNS, COMPONENTS, DISPLACEMENTS, LABELS, POSITIONS, Layout, unit_group
from statfem.units import DEGREES, METRES, PIXEL, STRAINS, canonical, factor

_SIGN_IF_Y_POINTS_DOWN = {"y": -1, "uy": -1, "exy": -1}


@dataclass
class Columns:
    """Arrays by our name. `noise_std` is left as written: its unit may depend on the row."""

    numbers: dict[str, Array]
    labels: dict[str, Array]
    lines: Array
    converter: "Converter"
    factors: dict[str, float] = field(default_factory=dict)
    noise_unit: str | None = None
    load_unit: str | None = None
    notes: list[str] = field(default_factory=list)

    def vectors(self, names: tuple[str, ...]) -> Array:
        """Three columns side by side; zero for one that the table lacks."""
        return np.column_stack([self.numbers.get(name, np.zeros(len(self.lines))) for name in names])


@dataclass(frozen=True)
class Converter:
    model_unit: str | None
    pixel_size: float | None

    def factor(self, unit: str | None, group: str) -> float:
        if unit is None:
            return 1.0
        if group == "strain":
            return factor(unit, STRAINS, "strain")
        if canonical(unit) == PIXEL:
            if self.pixel_size is None:
                raise InputError("The values are in pixels. Set `pixel_size`: one pixel in the model's unit of length.")
            return self.pixel_size
        metres = factor(unit, METRES, "length")
        if self.model_unit is None:
            raise InputError(
                f"The values are in {unit}, but the model's unit is not known. Set `units: {{length: ...}}`."
            )
        return metres / factor(self.model_unit, METRES, "length")


def read_columns(path: Path, layout: Layout) -> Columns:
    wanted = {name.casefold() for name in (*COLUMNS, *layout.columns.values())}

    def recognise(headers: list[str]) -> int:
        if any(dialect.matches(headers) for dialect in DIALECTS):
            return len(COLUMNS) + len(layout.columns)
        return sum(header.casefold() in wanted or split_unit(header)[0].casefold() in wanted for header in headers)

    table = read_table(path, recognise, layout.file)
    dialect = next((each for each in DIALECTS if each.matches(table.headers)), None)
    notes: list[str] = []
    found = _assign(table, dialect, layout, notes)
    markers = [table.names.index(name) for name in (dialect.markers if dialect else ()) if name in table.names]
    parsed = table.numbers([*(index for name, index in found.items() if name not in LABELS), *markers])
    numbers = {name: parsed[index] for name, index in found.items() if name not in LABELS}

    units = {name: _unit(name, table, found[name], dialect, layout) for name in numbers}
    model_unit = layout.model_unit
    if model_unit is None and canonical(units.get("x") or "") in METRES:
        model_unit = units["x"]
        notes.append(
            f"The case states no unit of length, so the model is taken to be in {model_unit}, like the positions."
        )
    columns = Columns({}, {}, np.array(table.lines), Converter(model_unit, layout.pixel_size), notes=notes)
    columns.labels = {name: table.text(index) for name, index in found.items() if name in LABELS}
    columns.noise_unit, columns.load_unit = units.get("noise_std"), units.get("load_factor")
    for name, values in numbers.items():
        with blame(f"Column '{table.headers[found[name]]}'"):
            scale = factor(units[name] or "deg", DEGREES, "angle") if name == "angle" else 1.0
            if name in (*POSITIONS, *COMPONENTS):
                scale = columns.factors[name] = columns.converter.factor(units[name], unit_group(name))
        columns.numbers[name] = (
            values * scale * (_SIGN_IF_Y_POINTS_DOWN.get(name, 1) if dialect and dialect.y_down else 1)
        )
    _check_unstated_units(units, columns.factors, table, found)

    invalid = np.any([parsed[index] == -1 for index in markers], axis=0)
    if invalid.any():
        notes.append(f"{invalid.sum()} of {len(invalid)} points are marked invalid by the export and are left out.")
        for name in set(columns.numbers) & set(COMPONENTS):
            columns.numbers[name][invalid] = np.nan
    return columns


def _assign(table: Table, dialect: Dialect | None, layout: Layout, notes: list[str]) -> dict[str, int]:
    mapped = {ours: table.require(theirs) for ours, theirs in layout.columns.items()}
    if dialect is None:
        known = {name: table.find(name) for name in COLUMNS if name not in mapped}
    else:
        known = dict(dialect.find(table.headers))
        notes.append(f"Read as an export of {dialect.name}{', with y turned to point up' if dialect.y_down else ''}.")
    found = {
        name: index for name, index in known.items() if index is not None and index not in mapped.values()
    } | mapped
    if "x" not in found:
        raise InputError(
            f"There is no column 'x'. The columns are: {listing([each for each in table.headers if each], 20)}. "
            f"Map them "
            "with `columns`, such as {x: NAME, ux: NAME}. A logger's table needs a `sensors` table beside it."
        )
    unused = [header for index, header in enumerate(table.headers) if header and index not in found.values()]
    if unused and dialect is None:
        notes.append(f"These columns are not used: {listing(unused)}.")

    present = [name for name in found if name in COMPONENTS]
    chosen = layout.components
    for name in chosen or ():
        if present and name not in present:
            raise InputError(f"`components` asks for '{name}', which the table lacks. {choices(name, present)}")
    if chosen is None and dialect is not None and set(present) & set(DISPLACEMENTS):
        chosen = [name for name in present if name in DISPLACEMENTS or name in mapped]
        if len(chosen) < len(present):
            notes.append("The export's strains are derived from its displacements and are not used; see `components`.")
    return {name: index for name, index in found.items() if name not in present or chosen is None or name in chosen}


def _unit(name: str, table: Table, index: int, dialect: Dialect | None, layout: Layout) -> str | None:
    if name not in (*POSITIONS, *COMPONENTS):
        return layout.units.get(name) or table.units[index]
    group = unit_group(name)
    unit = layout.units.get(name) or layout.units.get(group) or table.units[index]
    if unit is None and dialect is not None:
        comment = (
            re.search(dialect.unit_comment, table.preamble) if dialect.unit_comment and group != "strain" else None
        )
        return comment[1] if comment else dialect.units.get(group)
    return unit


def _check_unstated_units(
    units: dict[str, str | None], factors: dict[str, float], table: Table, found: dict[str, int]
) -> None:
    """A column with no unit is in the model's, which is doubtful if its siblings are in another."""
    for name in factors:
        for other, scale in factors.items():
            if units[name] is None and scale != 1 and unit_group(other) == unit_group(name):
                raise InputError(
                    f"Column '{table.headers[found[other]]}' is in {units[other]}, but '{table.headers[found[name]]}' "
                    "states no unit. State it in the header or in `units`."
                )
