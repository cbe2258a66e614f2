"""One file of a logger: each sensor's column, in the model's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, listing
from statfem.formats.tables.options import column_at
from statfem.formats.tables.read import read_table
from statfem.formats.tables.spelling import evident_unit, may_be_name, split_unit
from statfem.formats.tables.table import Table
from statfem.formats.tables.titles import Title
from statfem.sensors.tabular.columns import Converter
from statfem.sensors.tabular.layout import COLUMNS, Layout
from statfem.units import canonical, is_unit

_TIMES = ("reading", "timestamp", "time", "x_value", "stage", "date")


@dataclass(frozen=True, eq=False)
class Recording:
    values: Array  # (row, sensor)
    scales: Array  # that took each sensor's values to the model's units
    labels: Array  # empty where the file has none
    loads: Array  # NaN where the file has none
    load_unit: str | None
    extras: Array  # (row, extra)
    extra_units: list[str | None]
    notes: list[str]


def read_record(
    path: Path, sensors: list[str], groups: Sequence[str], layout: Layout, converter: Converter
) -> Recording:
    """`groups` says for each sensor whether it reads a strain or a displacement."""
    names = [sensor if sensor in COLUMNS else layout.columns.get(sensor, sensor) for sensor in sensors]
    wanted = {name.casefold() for name in names}

    def recognise(headers: list[str]) -> int:
        return sum(header.casefold() in wanted or split_unit(header)[0].casefold() in wanted for header in headers)

    table = read_table(path, recognise, replace(layout.file, rows=layout.rows))
    indices, notes = _sensor_columns(table, names), list[str]()
    title = Title.of(table.preamble)
    scales, unstated, overridden = np.ones(len(sensors)), [], []
    for number, (sensor, group, index) in enumerate(zip(sensors, groups, indices, strict=True)):
        with blame(f"Column '{table.headers[index]}'"):
            stated = layout.units.get(sensor) or layout.units.get(group)
            unit = stated or _unit(table, index, names[number], None if group == "force" else title.unit(group), notes)
            scales[number] = converter.factor(unit, group)
        own = table.declared[index] or evident_unit(table.headers[index])
        if unit is None:
            unstated.append(table.headers[index])
            if group != "force" and (others := title.others(group, converter.model_unit)):
                notes.append(f"The text above the table mentions {listing(others)}, which is not applied; see `units`.")
        elif stated and own and canonical(own) != canonical(stated):
            overridden.append(f"{table.names[index]} ({own})")
    if overridden:
        notes.append(f"`units` overrides the file's own unit of {listing(overridden)}.")
    if unstated:
        notes.append(f"These columns state no unit, and are taken to be in the model's: {listing(unstated)}.")

    load = _mapped(table, layout, "load_factor", ["load_factor"])
    extras = [table.require(name) for name in layout.extras]
    used = [*indices, *extras, *([] if load is None else [load])]
    clocks = list(dict.fromkeys(table.clocks[index] for index in used if index in table.clocks))
    _check_times(table, clocks, used)
    time = clocks[0] if clocks and "reading" not in layout.columns else _mapped(table, layout, "reading", _TIMES)
    parsed = table.numbers(used)
    loads = np.full(len(table.lines), np.nan) if load is None else parsed[load]
    values = np.column_stack([parsed[index] for index in indices])
    further = np.reshape([parsed[index] for index in extras], (len(extras), len(values))).T
    del parsed
    values *= scales
    taken = {*used, time, *table.clocks.values()}
    if unused := [header for index, header in enumerate(table.headers) if header and index not in taken]:
        notes.append(f"These columns of the logger's table are not used: {listing(unused)}.")
    return Recording(
        values,
        scales,
        np.full(len(table.lines), "") if time is None else table.text(time),
        loads,
        layout.units.get("load_factor") or (None if load is None else table.units[load]),
        further,
        [table.units[index] for index in extras],
        [*table.notes, *notes],
    )


def _sensor_columns(table: Table, names: Sequence[str]) -> list[int]:
    owners: dict[int, str] = {}
    for name in names:
        if (index := table.require(name)) in owners:
            raise InputError(
                f"'{owners[index]}' and '{name}' are both the column '{table.headers[index]}'. Give each its own."
            )
        owners[index] = name
    return list(owners)


def _unit(table: Table, index: int, name: str, titled: str | None, notes: list[str]) -> str | None:
    """No unit comes from part of a sensor's name, unless that sets it apart as one."""
    header, declared = table.headers[index], table.declared[index]
    if declared not in (None, "-"):
        return declared
    unit = evident_unit(header) if table.is_whole_header(name, index) else table.units[index]
    if name == column_at(index + 1) and not is_unit(unit or ""):
        return None
    if unit is None and titled:
        notes.append(f"Columns that state no unit are read in the title's, {titled}.")
        return titled
    if unit is not None and may_be_name(header) and unit == table.units[index] and is_unit(unit):
        if sibling := _sibling(table, index):
            raise InputError(f"'{unit}' could be its unit, or part of its name as in '{sibling}'. Set `units`.")
        notes.append(f"Column '{header}' is taken to have the unit '{unit}'.")
    return unit or declared


def _sibling(table: Table, index: int) -> str | None:
    """A header that has a word where this one has its unit, as `D (out)` beside `D (in)`."""
    header, unit = table.headers[index], str(table.units[index])
    before, _, after = header.rpartition(unit)
    for other in table.headers:
        word = other.removeprefix(before).removesuffix(after)
        if other == before + word + after and word.isalpha() and not is_unit(word):
            return other
    return None


def _check_times(table: Table, clocks: Sequence[int], used: Sequence[int]) -> None:
    """A row is one reading only if its channels were sampled within half a step of each other."""
    if len(clocks) < 2:
        return
    times = table.numbers(clocks)
    steps = np.abs(np.diff(times[clocks[0]]))
    slack = np.median(steps[steps > 0]) / 2 if (steps > 0).any() else 0
    for clock in clocks[1:]:
        if (apart := np.abs(times[clock] - times[clocks[0]]) > slack).any():
            first, other = (
                next(table.headers[i] for i in used if table.clocks.get(i) == c) for c in (clocks[0], clock)
            )
            raise InputError(
                f"Row {table.lines[apart.argmax()]}: '{first}' and '{other}' were sampled at different times, so the "
                "row is not one reading. Export the channels at one rate."
            )


def _mapped(table: Table, layout: Layout, ours: str, usual: Sequence[str]) -> int | None:
    if ours in layout.columns:
        return table.require(layout.columns[ours])
    return next((found for name in usual if (found := table.find(name)) is not None), None)
