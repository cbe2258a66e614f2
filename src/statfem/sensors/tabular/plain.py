"""Measurements from tables with a row for each sensor and reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from statfem.arrays import Array, format_point
from statfem.errors import InputError, blame, choices, listing
from statfem.mesh.locate import SNAP_FRACTION
from statfem.mesh.mesh import Mesh
from statfem.sensors.channels import Channels, first_seen
from statfem.sensors.kinds import quantities
from statfem.sensors.readings import Extra, Measurements
from statfem.sensors.tabular.columns import Columns, Converter, read_columns
from statfem.sensors.tabular.layout import COLUMNS, COMPONENTS, LABELS, Layout, extra_key, unit_group
from statfem.sensors.tabular.orient import channels_of
from statfem.sensors.tabular.stages import line_up

_MOST_VALUES = 200_000_000


@dataclass(frozen=True, eq=False)
class _Entries:
    """One entry for each measured number."""

    channels: Channels
    values: Array
    noise_std: Array
    reading: Array
    row: Array  # blocks that stood side by side share their lines
    line: Array
    loads: Array  # the load factor, and then the layout's extras


def read_measurements(
    paths: Sequence[Path], mesh: Mesh, layout: Layout, tolerance: float | None = None
) -> Measurements:
    """Each of several files holds further readings of the same sensors."""
    tables = []
    for path in paths:
        with blame(path):
            tables.append(read_columns(path, layout))
    line_up(tables, SNAP_FRACTION * mesh.diameter)
    return _combine(tables, list(paths), mesh, layout, tolerance)


def measurements_from_columns(
    arrays: Mapping[str, ArrayLike], mesh: Mesh, layout: Layout, tolerance: float | None = None
) -> Measurements:
    """The plain table as arrays. Those of shape (reading, sensor) repeat the others for each reading."""
    arrays = {extra_key(name) if name in layout.extras else name: arrays[name] for name in arrays}
    for name in layout.extras:
        if extra_key(name) not in arrays:
            raise InputError(f"There is no column '{name}'. Add it.")
    for name in arrays:
        if name not in (*COLUMNS, *map(extra_key, layout.extras)):
            raise InputError(f"There is no column '{name}'. {choices(str(name), COLUMNS)}")
    try:
        shaped = np.broadcast_arrays(
            *(np.asarray(arrays[name], dtype=str if name in LABELS else float) for name in arrays)
        )
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The columns must be numbers, with a shape of (sensor,) or (reading, sensor): {error}."
        ) from None
    flat = {name: values.ravel() for name, values in zip(arrays, shaped, strict=True)}
    if not shaped or shaped[0].ndim > 2 or any(np.isinf(flat[name]).any() for name in flat if name not in LABELS):
        raise InputError("The columns must be finite or NaN, with a shape of (sensor,) or (reading, sensor).")
    if shaped[0].ndim == 2:
        flat.setdefault("reading", np.repeat(np.arange(1, len(shaped[0]) + 1), shaped[0].shape[1]).astype(str))
    numbers = {name: values for name, values in flat.items() if name not in LABELS}
    labels = {name: values for name, values in flat.items() if name in LABELS}
    columns = Columns(numbers, labels, np.arange(shaped[0].size), Converter(None, None), dict.fromkeys(numbers, 1.0))
    return _combine([columns], [Path("columns")], mesh, layout, tolerance)


def _combine(
    tables: list[Columns], paths: list[Path], mesh: Mesh, layout: Layout, tolerance: float | None
) -> Measurements:
    distinct = len({path.stem for path in paths}) == len(paths)
    parts, sources = [], []
    for number, (columns, path) in enumerate(zip(tables, paths, strict=True)):
        prefix = f"{path.stem if distinct else number + 1} " if len(paths) > 1 else ""
        with blame(path):
            for entries in _entries(columns, mesh, layout, tolerance):
                parts.append(replace(entries, reading=np.strings.strip(np.strings.add(prefix, entries.reading))))
                sources.append(np.full(len(entries.line), number))
    source = np.concatenate(sources)
    order = np.lexsort([np.concatenate([part.row for part in parts]), source])
    arrays = (
        np.concatenate([getattr(part, key) for part in parts])[order]
        for key in ("values", "noise_std", "reading", "row", "line", "loads")
    )
    entries = _Entries(Channels.join([part.channels for part in parts])[order], *arrays)
    notes = list(dict.fromkeys(note for columns in tables for note in columns.notes))
    measurements = _tabulate(entries, [paths[each] for each in source[order]], layout, mesh, notes)
    extras = {
        name: each._replace(units=frozenset(columns.extra_units.get(name) for columns in tables))
        for name, each in measurements.extras.items()
    }
    return replace(measurements, load_units=frozenset(columns.load_unit for columns in tables), extras=extras)


def _entries(columns: Columns, mesh: Mesh, layout: Layout, tolerance: float | None) -> list[_Entries]:
    present = [name for name in COMPONENTS if name in columns.numbers]
    if not present:
        raise InputError(
            f"No column holds a measurement. Name them {listing(COMPONENTS, 20)}, or map them with `columns`. "
            f"{' '.join(columns.notes)}"
        )
    measured = np.column_stack([np.isfinite(columns.numbers[name]) for name in present])
    for key in ("sensor", "reading"):
        if key in columns.labels and (blank := (columns.labels[key] == "") & measured.any(axis=1)).any():
            raise InputError(f"Row {columns.lines[blank.argmax()]} has no `{key}`. Fill it in.")
    if not measured.all():
        columns.notes.append(f"{(~measured).sum()} of {measured.size} cells hold no value; only those are left out.")
    blank = np.full(len(columns.lines), "")
    keys = ["load_factor", *map(extra_key, layout.extras)]
    parts, ignored, loads = (
        [],
        [],
        np.column_stack([columns.numbers.get(key, np.full(len(blank), np.nan)) for key in keys]),
    )
    for name, mask in zip(present, measured.T, strict=True):
        if not len(rows := np.flatnonzero(mask)):
            continue
        oriented = channels_of(
            name, columns, rows, columns.labels.get("sensor", blank)[rows], mesh, layout.frame, tolerance
        )
        if oriented is None:
            ignored.append(name)
            continue
        channels, factor = oriented
        noise = abs(factor) * row_noise(columns, rows, unit_group(name), columns.factors[name])
        parts.append(
            _Entries(
                channels,
                factor * columns.numbers[name][rows],
                noise,
                columns.labels.get("reading", blank)[rows],
                rows,
                columns.lines[rows],
                loads[rows],
            )
        )
    if ignored:
        columns.notes.append(f"A {mesh.dimension}D model has no {listing(ignored)}, so those values are not used.")
    if np.nan_to_num(columns.vectors(("x", "y", "z")) @ layout.frame.matrix.T)[:, mesh.dimension :].any():
        columns.notes.append(
            f"The sensors are projected onto the {mesh.dimension}D model; their other coordinates are not used."
        )
    if not parts:
        raise InputError(f"The table holds no value that the model can use. {' '.join(columns.notes)}")
    return parts


def row_noise(columns: Columns, rows: Array, group: str, value_factor: float) -> Array:
    """The `noise_std` column in the model's units. Without a unit of its own, it has that of the values."""
    noise = columns.numbers.get("noise_std", np.full(len(columns.lines), np.nan))[rows]
    if (noise <= 0).any():
        raise InputError(
            f"Row {columns.lines[rows][(noise <= 0).argmax()]}: `noise_std` must be positive, or empty to fit it."
        )
    if columns.noise_unit is None or np.isnan(noise).all():
        return noise * value_factor
    with blame("Column 'noise_std'"):
        return noise * columns.converter.factor(columns.noise_unit, group)


def _tabulate(entries: _Entries, sources: list[Path], layout: Layout, mesh: Mesh, notes: list[str]) -> Measurements:
    channels = entries.channels
    named = (channels.sensor != "").all()
    sensor = first_seen(channels.sensor if named else channels.position)[1]
    geometry = np.column_stack([channels.direction, np.nan_to_num(channels.end)]).round(9)
    first, channel = first_seen(
        np.column_stack([sensor, first_seen(channels.component)[1], first_seen(channels.support)[1], geometry])
    )
    first_reading, reading = first_seen(entries.reading)

    def refuse(bad: Array, reference: Array, problem: str) -> None:
        if bad.any():
            here, there = int(bad.argmax()), int(reference[bad.argmax()])
            subject = (
                f"sensor '{channels.sensor[here]}'"
                if named
                else f"the sensor at {format_point(channels.position[here])}"
            )
            other = f"row {entries.line[there]}" + (
                f" of {sources[there].name}" if sources[there] != sources[here] else ""
            )
            raise InputError(f"{sources[here]}: Row {entries.line[here]}: {subject} {problem.format(other)}")

    earliest = first[channel]
    moved = np.linalg.norm(channels.position - channels.position[earliest], axis=1) > 1e-6 * mesh.diameter
    refuse(moved, earliest, "is at another position in {}. Give undeformed positions, and each sensor its own name.")
    differs = ~np.isclose(entries.noise_std, entries.noise_std[earliest], rtol=1e-9, atol=0, equal_nan=True)
    refuse(differs, earliest, "has another `noise_std` in {}. Give one value for each sensor.")
    once, slot = first_seen(reading * len(first) + channel)
    repeated = once[slot] != np.arange(len(slot))
    refuse(
        repeated, once[slot], "already has this value in {}. Tell repeats apart with a `reading` or `sensor` column."
    )

    def by_reading(name: str, column: Array) -> Array:
        leading = first_reading[reading]
        refuse(np.isnan(column), leading, f"has no `{_escaped(name)}`. Fill it in.")
        refuse(
            column != column[leading],
            leading,
            f"has another `{_escaped(name)}` than {{}}. Give one for each `reading`.",
        )
        return column[first_reading]

    loads = by_reading("load_factor", entries.loads[:, 0]) if np.isfinite(entries.loads[:, 0]).any() else None
    extras = {
        name: Extra(by_reading(name, each), frozenset())
        for name, each in zip(layout.extras, entries.loads.T[1:], strict=True)
    }
    if len(first_reading) * len(first) > _MOST_VALUES:
        raise InputError(
            f"{sources[0]}: {len(first_reading):,} readings of {len(first):,} channels exceed the limit of "
            f"{_MOST_VALUES:,} "
            "values. Check that `reading` counts readings, and that positions are the undeformed ones."
        )

    values = np.full((len(first_reading), len(first)), np.nan)
    values[reading, channel] = entries.values
    unique = channels[first]
    if not named:
        unique = replace(unique, sensor=(sensor[first] + 1).astype(str))
    noise = entries.noise_std[first]
    with blame(sources[0]):
        noise = np.where(np.isnan(noise), layout.noise_for(quantities(unique)), noise)
    labels = np.where(entries.reading == "", "1", entries.reading)[first_reading]
    return Measurements(unique, values, noise, labels, notes=tuple(notes), load_factors=loads, extras=extras)


def _escaped(name: str) -> str:
    return name.replace("{", "{{").replace("}", "}}")
