"""Pick our columns out of a table, as they are written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, choices, listing
from statfem.formats.tables.exports.dialects import Dialect
from statfem.formats.tables.exports.read import Export, read_export, twins
from statfem.formats.tables.spelling import split_unit
from statfem.formats.tables.titles import Title
from statfem.sensors.channels import first_seen
from statfem.sensors.tabular.layout import (
    COLUMNS,
    COMPONENTS,
    DISPLACEMENTS,
    LABELS,
    REACTIONS,
    SHEARS,
    STRAINS,
    Layout,
    extra_key,
    unit_group,
)
from statfem.units import canonical

_ADDITIONS = ("sensor", "reading", "noise_std", "load_factor")  # what a user may add to an export
_MINUS_ONE = r"[-−]1([.,]0*)?([eE][-+]?0+)?"
_MARKERS = {"sigma": _MINUS_ONE, "isvalid": r"0([.,]0*)?([eE][-+]?0+)?"}  # of invalid points, in any table


@dataclass(frozen=True, eq=False)
class PickedColumn:
    header: str
    unit: str | None
    values: Array


@dataclass(frozen=True, eq=False)
class Picked:
    """Columns by our name, with blocks that stood side by side put below each other.

    Attributes:
        spare: measured columns that are no readings, but tell of the positions and units.
    """

    used: dict[str, PickedColumn]
    spare: dict[str, PickedColumn]
    labels: dict[str, Array]
    lines: Array
    dialect: Dialect | None
    title: Title
    notes: list[str]

    def rows(self, keep: Array) -> "Picked":
        used, spare = (
            {name: replace(column, values=column.values[keep]) for name, column in group.items()}
            for group in (self.used, self.spare)
        )
        labels = {name: values[keep] for name, values in self.labels.items()}
        return replace(self, used=used, spare=spare, labels=labels, lines=self.lines[keep])


def pick_columns(path: Path, layout: Layout) -> Picked:
    mapping = {**layout.columns, **{extra_key(name): name for name in layout.extras}}
    wanted = {name.casefold() for name in (*COLUMNS, *mapping.values())}

    def recognise(headers: list[str]) -> int:
        return sum(header.casefold() in wanted or split_unit(header)[0].casefold() in wanted for header in headers)

    export = read_export(path, recognise, layout.file, mapping)
    table, dialect = export.table, export.dialect
    if dialect is not None and dialect.frame_may_turn and "y" in layout.frame.mirror:
        dialect = replace(dialect, turned=(), caveat="Its y points down, and is turned by the `frame` alone.")
    notes = [] if dialect is None else [_introduction(dialect, layout)]
    found, markers = _assign(export), _markers(export)
    if dialect is not None and "isvalid" in map(str.casefold, markers):  # which says whether a zero was measured
        dialect = replace(dialect, zero_is_masked=False)
    taken = {index for indices in (*found.values(), *markers.values()) for index in indices}
    if unused := [header for index, header in enumerate(table.headers) if header and index not in taken]:
        notes.append(f"These columns are not used: {listing(list(dict.fromkeys(unused)))}.")
    is_camera = dialect is not None or bool(markers and set(export.mapped) & set(DISPLACEMENTS))
    spare = _spare(list(found), layout, is_camera, notes)
    if not is_camera:
        found = {name: indices for name, indices in found.items() if name not in spare}

    _check_unit_column(export, found, layout)
    blocks = _count_blocks(export, found)
    found = {name: indices * (blocks // len(indices)) for name, indices in found.items()}
    parsed = table.numbers(sorted({index for name in found if name not in LABELS for index in found[name]}))
    notes.extend(table.notes)
    columns = {
        name: PickedColumn(
            table.headers[indices[0]], table.units[indices[0]], np.concatenate([parsed[i] for i in indices])
        )
        for name, indices in found.items()
        if name not in LABELS
    }
    picked = Picked(
        {name: column for name, column in columns.items() if name not in spare},
        {name: column for name, column in columns.items() if name in spare},
        {name: np.concatenate([table.text(index) for index in found[name]]) for name in found if name in LABELS},
        np.tile(table.lines, blocks),
        dialect,
        Title.of(table.preamble),
        notes,
    )
    _blank_invalid(picked, _marked(export, markers, blocks))
    return picked if blocks == 1 else _join_blocks(picked, blocks)


def _introduction(dialect: Dialect, layout: Layout) -> str:
    turned = ", with y turned to point up" if dialect.turned else ""
    undone = " The `frame` mirrors y back to point down." if dialect.turned and "y" in layout.frame.mirror else ""
    return f"Read as an export of {dialect.name}{turned}.{undone} {dialect.caveat}".strip()


def _assign(export: Export) -> dict[str, list[int]]:
    table, dialect, mapped = export.table, export.dialect, export.mapped
    own = {} if dialect is None else dialect.find(table)
    plain = [name for name in (COLUMNS if dialect is None else _ADDITIONS) if name not in (*mapped, *own)]
    known = {name: twins(table, index) for name, index in own.items()}
    known |= {name: [index] for name in plain if (index := table.find(name)) is not None}
    taken = {index for indices in mapped.values() for index in indices}
    found = {name: indices for name, indices in known.items() if taken.isdisjoint(indices)} | mapped
    if "support" not in found:  # without one, such a column is a load
        found = {name: indices for name, indices in found.items() if name not in REACTIONS or name in mapped}
    if "x" not in found and "support" not in found:
        raise InputError(
            f"There is no column 'x'. The columns are: {listing([each for each in table.headers if each], 20)}. "
            "Map them with `columns`, such as {x: NAME, ux: NAME}. A logger's table needs a `sensors` table beside it."
        )
    return found


def _spare(found: list[str], layout: Layout, is_camera: bool, notes: list[str]) -> list[str]:
    """The measured columns that are not to be used."""
    present = [name for name in found if name in COMPONENTS]
    if layout.components is not None:
        for name in layout.components:
            if present and name not in present:
                raise InputError(f"`components` asks for '{name}', which the table lacks. {choices(name, present)}")
        return [name for name in present if name not in layout.components]
    if not is_camera or set(present).isdisjoint(DISPLACEMENTS):
        return []
    derived = [name for name in present if name in (*STRAINS, *SHEARS) and name not in layout.columns]
    if derived:
        notes.append("The export's strains are derived from its displacements and are not used; see `components`.")
    return derived


def _check_unit_column(export: Export, found: Mapping[str, list[int]], layout: Layout) -> None:
    """A column of units, row by row, is not read. So it must not contradict what is assumed instead."""
    table = export.table
    measured = [name for name in found if name in COMPONENTS and table.units[found[name][0]] is None]
    if all(layout.units.keys() & {name, unit_group(name)} for name in measured):
        return
    for index, name in enumerate(table.names):
        if name.casefold() in ("unit", "units"):
            stated = {canonical(cell) for cell in np.unique(table.text(index)).tolist()}
            if others := sorted(filter(None, stated - {layout.model_unit, "1"})):
                raise InputError(
                    f"The column '{table.headers[index]}' gives {listing(others)}, but units are not read row by row. "
                    "Give each measured column one unit, in its header or in `units`."
                )


def _count_blocks(export: Export, found: Mapping[str, list[int]]) -> int:
    """Blocks of different times, which COMSOL's headers tell apart, share their positions."""
    headers = export.table.headers
    most = max(found.values(), key=len)
    timed = len({headers[index] for index in most}) == len(most)
    for name, indices in found.items():
        shared = timed and len(indices) == 1 and name not in COMPONENTS
        if len(indices) != len(most) and not shared:
            raise InputError(
                f"{len(most)} columns are called '{export.table.names[most[0]]}', but {len(indices)} "
                f"'{export.table.names[indices[0]]}'. Rename all but one, or give each block the same columns."
            )
    return len(most)


def _markers(export: Export) -> dict[str, list[int]]:
    """The columns that mark invalid points, by name."""
    table, own = export.table, export.dialect.markers if export.dialect else ()
    measured = {index for name, indices in export.mapped.items() if name != "noise_std" for index in indices}
    return {
        name: twins(table, index)
        for index, name in enumerate(table.names)
        if (name in own or name.casefold() in _MARKERS) and index not in measured
    }


def _marked(export: Export, markers: Mapping[str, list[int]], blocks: int) -> Array:
    invalid = np.zeros(blocks * len(export.table.lines), dtype=bool)
    for name, indices in markers.items():
        if len(indices) not in (1, blocks):
            raise InputError(f"{len(indices)} columns are called '{name}'. Give each block one, or rename the others.")
        cells = np.concatenate([export.table.text(index) for index in indices * (blocks // len(indices))])
        marks = [cell for cell in np.unique(cells) if re.fullmatch(_MARKERS.get(name.casefold(), _MINUS_ONE), cell)]
        marked = np.isin(cells, marks)
        # In a plain table, a sigma with other negative values is a stress.
        if export.dialect is not None or not any(re.match(r"[-−][\d.,]", cell) for cell in cells[~marked]):
            invalid |= marked
    return invalid


def _blank_invalid(picked: Picked, invalid: Array) -> None:
    measured = {name: column for name, column in (picked.used | picked.spare).items() if name in COMPONENTS}
    reason = "are marked invalid by the export"
    motion = [column.values for name, column in measured.items() if name in DISPLACEMENTS]
    if picked.dialect is not None and picked.dialect.zero_is_masked and motion:
        still = ~np.any(motion, axis=0)
        if (still & ~invalid).any() and not still.all():  # nothing moves in the reference image
            invalid, reason = invalid | still, f"{reason}, which writes zeros for them,"
    for column in measured.values():
        column.values[invalid] = np.nan
    if invalid.any() and set(picked.used) & set(COMPONENTS):
        picked.notes.append(f"{invalid.sum()} of {len(invalid)} points {reason} and are left out.")


def _join_blocks(picked: Picked, blocks: int) -> Picked:
    """Blocks are lines of their own length, which may cross, or the same points at further times."""
    picked = picked.rows(np.flatnonzero(np.isfinite([column.values for column in picked.used.values()]).any(axis=0)))
    place = first_seen(np.column_stack([picked.used[axis].values for axis in AXES if axis in picked.used]))[1]
    visits = np.bincount(place)
    if len(visits) and visits.min() == visits.max() > 1 and "reading" not in picked.labels:
        reading = np.empty(len(place), dtype=int)
        reading[np.argsort(place, kind="stable")] = np.tile(np.arange(visits[0]), len(visits)) + 1
        picked.notes.append(f"The {blocks} blocks of columns are taken as {visits[0]} readings of the same points.")
        return replace(picked, labels=picked.labels | {"reading": reading.astype(str)})
    once = first_seen(np.column_stack([column.values for column in picked.used.values()]))[0]
    shared = f" {len(place) - len(once)} points that repeat others are left out." if len(once) < len(place) else ""
    picked.notes.append(f"The {blocks} blocks of columns are taken as further points of one reading.{shared}")
    return picked.rows(once)
