"""Measurements from a logger's table, with a column for each sensor, and the table of sensors beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, listing
from statfem.formats.tables.options import TableOptions
from statfem.formats.tables.table import Table, read_table, split_unit
from statfem.mesh.mesh import Mesh
from statfem.sensors.channels import Channels
from statfem.sensors.kinds import quantities
from statfem.sensors.readings import Measurements
from statfem.sensors.tabular.columns import Columns, read_columns
from statfem.sensors.tabular.layout import COLUMNS, Layout, unit_group
from statfem.sensors.tabular.orient import channels_of
from statfem.sensors.tabular.plain import row_noise

_TIMES = ("reading", "timestamp", "time", "x_value", "stage", "date")
_OF_ROWS = ("reading", "load_factor")  # columns of the logger's table rather than of the sensors'


@dataclass(frozen=True, eq=False)
class SensorTable:
    """One channel for each row. `factors` takes a logged value to the channel's."""

    channels: Channels
    factors: Array
    columns: Columns


def read_sensor_table(path: Path, mesh: Mesh, layout: Layout, tolerance: float | None = None) -> SensorTable:
    """The `kind` of a row is a column name of the plain table, such as `ux`; by default it is `strain`."""
    with blame(path):
        mapping = {ours: theirs for ours, theirs in layout.columns.items() if ours in COLUMNS and ours not in _OF_ROWS}
        columns = read_columns(
            path, replace(layout, columns=mapping, file=TableOptions(decimal=layout.file.decimal), components=None)
        )
        if "sensor" not in columns.labels:
            raise InputError("There is no column 'sensor'. Add one with each sensor's name, or map it with `columns`.")
        names = columns.labels["sensor"]
        for row, name in enumerate(names):
            if not name or name in names[:row]:
                raise InputError(
                    f"Row {columns.lines[row]}: the name '{name}' is empty or taken. Give each row its own."
                )
        kinds = np.strings.lower(columns.labels.get("kind", np.full(len(names), "")))
        kinds = np.where((kinds == "") | (kinds == "gauge"), "strain", kinds)
        parts, factors, order = [], np.empty(len(names)), list[int]()
        for kind in dict.fromkeys(kinds):
            rows = np.flatnonzero(kinds == kind)
            oriented = channels_of(str(kind), columns, rows, names[rows], mesh, layout.frame, tolerance)
            if oriented is None:
                raise InputError(
                    f"Row {columns.lines[rows[0]]}: a {mesh.dimension}D model has no '{kind}'. Remove the row."
                )
            parts.append(oriented[0])
            factors[rows] = oriented[1]
            order.extend(rows)
    return SensorTable(Channels.join(parts)[np.argsort(order)], factors, columns)


def read_logger(
    paths: Sequence[Path], sensors: Path, mesh: Mesh, layout: Layout, tolerance: float | None = None
) -> Measurements:
    """Several files follow each other in time."""
    listed = read_sensor_table(sensors, mesh, layout, tolerance)
    channels, notes = listed.channels, listed.columns.notes
    groups = [unit_group("strain" if each == "strain" else "ux") for each in quantities(channels)]
    wanted = {name.casefold() for name in channels.sensor}

    def recognise(headers: list[str]) -> int:
        return sum(header.casefold() in wanted or split_unit(header)[0].casefold() in wanted for header in headers)

    blocks, labels, loads, scales = [], [], [], np.ones(len(channels))
    load_units: set[str | None] = set()
    for path in paths:
        with blame(path):
            table = read_table(path, recognise, layout.file)
            indices = [table.require(str(name)) for name in channels.sensor]
            for number, (name, index) in enumerate(zip(channels.sensor, indices, strict=True)):
                own = (
                    table.units[index]
                    if table.headers[index] != name or table.names[index] == name or table.preamble
                    else None
                )
                with blame(f"Column '{table.headers[index]}'"):
                    unit = layout.units.get(name) or layout.units.get(groups[number]) or own
                    scales[number] = listed.columns.converter.factor(unit, groups[number])
            load = _mapped(table, layout, "load_factor", ["load_factor"])
            parsed = table.numbers([*indices, *([] if load is None else [load])])
            loads.append(np.full(len(table.lines), np.nan) if load is None else parsed[load])
            blocks.append(np.column_stack([parsed[index] for index in indices]) * scales * listed.factors)
            load_units.add(layout.units.get("load_factor") or (None if load is None else table.units[load]))
            time = _mapped(table, layout, "reading", _TIMES)
        labels.append(np.full(len(table.lines), "") if time is None else table.text(time))
        unused = [
            header for index, header in enumerate(table.headers) if header and index not in (*indices, time, load)
        ]
        notes.extend([f"These columns of the logger's table are not used: {listing(unused)}."] if unused else [])

    values, names = np.vstack(blocks), np.concatenate(labels)
    names = np.where(names == "", np.arange(1, len(names) + 1).astype(str), names)
    with blame(paths[0]):
        keep, zero_count, factors = np.ones(len(values), dtype=bool), 0, np.concatenate(loads)
        if layout.zero is not None:
            keep = ~_range(layout.zero, len(values), "zero")
            zeros = values[~keep]
            if (blank := np.isnan(zeros).all(axis=0)).any():
                raise InputError(
                    f"{listing(channels.sensor[blank].tolist())}: no value in the rows of `zero`. Choose other rows."
                )
            values, zero_count = values - np.nanmean(zeros, axis=0), int(np.isfinite(zeros).sum(axis=0).min())
            if np.nan_to_num(tare := factors[~keep]).any():
                factors = factors - np.nanmean(tare)
                notes.append(f"The load in the rows of `zero`, {np.nanmean(tare):.4g}, is subtracted too.")
        if layout.rows is not None:
            keep &= _range(layout.rows, len(values), "rows")
        if not keep.any():
            raise InputError("No row is left after `zero` and `rows`. Choose rows with the load applied.")
        factors = factors[keep]
        if np.isfinite(factors).any() and (blank := np.isnan(factors)).any():
            raise InputError(f"The reading '{names[keep][blank][0]}' has no `load_factor`. Fill it in.")
    if missing := int(np.isnan(values[keep]).sum()):
        notes.append(f"{missing} of {values[keep].size} cells hold no value; only those are left out.")
    with blame(sensors):
        rows = np.arange(len(channels))
        noise = np.concatenate([row_noise(listed.columns, rows[[row]], groups[row], scales[row]) for row in rows])
        noise = np.where(np.isnan(noise), layout.noise_for(quantities(channels)), noise * np.abs(listed.factors))
    given = factors if np.isfinite(factors).all() else None
    return Measurements(
        channels,
        values[keep],
        noise,
        names[keep],
        zero_count,
        tuple(dict.fromkeys(notes)),
        given,
        frozenset(load_units),
    )


def _mapped(table: Table, layout: Layout, ours: str, usual: Sequence[str]) -> int | None:
    if ours in layout.columns:
        return table.require(layout.columns[ours])
    return next((found for name in usual if (found := table.find(name)) is not None), None)


def _range(span: tuple[int, int], count: int, key: str) -> Array:
    first, last = (end + count + 1 if end < 0 else end for end in span)
    if not 1 <= first <= last <= count:
        raise InputError(
            f"`{key}` asks for rows {span[0]} to {span[1]}, but the data has rows 1 to {count}. Correct it."
        )
    return (np.arange(1, count + 1) >= first) & (np.arange(1, count + 1) <= last)
