"""Measurements from a logger's table, with a column for each sensor, and the table of sensors beside it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, choices, listing
from statfem.formats.tables.options import VERBATIM
from statfem.mesh.mesh import Mesh
from statfem.sensors.channels import Channels
from statfem.sensors.kinds import quantities
from statfem.sensors.readings import Extra, Measurements
from statfem.sensors.tabular.columns import Columns, read_columns
from statfem.sensors.tabular.layout import COLUMNS, Layout, group_of
from statfem.sensors.tabular.orient import channels_of
from statfem.sensors.tabular.plain import row_noise
from statfem.sensors.tabular.record import read_record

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
            path,
            replace(
                layout, columns=mapping, file=replace(VERBATIM, decimal=layout.file.decimal), components=None, extras=()
            ),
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
    groups = [group_of(str(each)) for each in quantities(channels)]
    known = [*COLUMNS, *channels.sensor.tolist()]
    for name in set(layout.columns) - set(known):
        raise InputError(f"`columns` names '{name}', which is no column of ours or sensor. {choices(name, known)}")
    records = []
    for path in paths:
        with blame(path):
            records.append(read_record(path, channels.sensor.tolist(), groups, layout, listed.columns.converter))
        notes.extend(f"{path.name}: {note}" if len(paths) > 1 else note for note in records[-1].notes)

    values, names = np.vstack([each.values for each in records]), np.concatenate([each.labels for each in records])
    values *= listed.factors
    if (unnamed := names == "").any():
        names = np.where(unnamed, np.arange(1, len(names) + 1).astype(f"U{len(str(len(names)))}"), names)
    loads, scales = [each.loads for each in records], records[-1].scales
    load_units = {each.load_unit for each in records}
    further, extra_units = np.vstack([each.extras for each in records]), [each.extra_units for each in records]
    tares = np.full(len(layout.extras), np.nan)
    del records
    with blame(paths[0]):
        keep, zeros, factors = np.ones(len(values), dtype=bool), None, np.concatenate(loads)
        if layout.zero is not None:
            keep = ~_range(layout.zero, len(values), "zero")
            zeros = values[~keep]
            if (blank := np.isnan(zeros).all(axis=0)).any():
                raise InputError(
                    f"{listing(channels.sensor[blank].tolist())}: no value in the rows of `zero`. Choose other rows."
                )
            values = values - np.nanmean(zeros, axis=0)
            zeros, tares = values[~keep], np.ma.masked_invalid(further[~keep]).mean(axis=0).filled(np.nan)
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
        extras = {}
        for name, column, units, mean in zip(
            layout.extras, further[keep].T, zip(*extra_units, strict=True), tares, strict=True
        ):
            if (blank := np.isnan(column)).any():
                raise InputError(
                    f"The reading '{names[keep][blank][0]}' has no `{name}`. Fill it in, or choose other `rows`."
                )
            extras[name] = Extra(column, frozenset(units), None if np.isnan(mean) else float(mean))
    if not keep.all():
        values, names = values[keep], names[keep]
    if missing := int(np.isnan(values).sum()):
        notes.append(f"{missing} of {values.size} cells hold no value; only those are left out.")
    with blame(sensors):
        rows = np.arange(len(channels))
        noise = np.concatenate([row_noise(listed.columns, rows[[row]], groups[row], scales[row]) for row in rows])
        noise = np.where(np.isnan(noise), layout.noise_for(quantities(channels)), noise * np.abs(listed.factors))
    given = factors if np.isfinite(factors).all() else None
    return Measurements(
        channels, values, noise, names, zeros, tuple(dict.fromkeys(notes)), given, frozenset(load_units), extras
    )


def _range(span: tuple[int, int], count: int, key: str) -> Array:
    first, last = (end + count + 1 if end < 0 else end for end in span)
    if not 1 <= first <= last <= count:
        raise InputError(
            f"`{key}` asks for rows {span[0]} to {span[1]}, but the data has rows 1 to {count}. Correct it."
        )
    return (np.arange(1, count + 1) >= first) & (np.arange(1, count + 1) <= last)
