"""A table's columns in the model's units, with y pointing up and at undeformed positions."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, blame, choices, listing
from statfem.sensors.tabular.gradient import check_shear, check_strains
from statfem.sensors.tabular.layout import COMPONENTS, POSITIONS, Layout, extra_key, unit_group
from statfem.sensors.tabular.pick import pick_columns
from statfem.sensors.tabular.stated import check_unstated_units, column_units, unit_notes
from statfem.units import DEGREES, FORCES, METRES, PIXEL, RADIANS, STRAINS, canonical, factor, force_unit

MOVED_BACK = "The export's positions are deformed ones, so its displacements are subtracted from them."


@dataclass
class Columns:
    """Arrays by our name. `noise_std` is left as written: its unit may depend on the row.

    `written` holds the coordinates as they were, for the axes along which the points were moved back.
    """

    numbers: dict[str, Array]
    labels: dict[str, Array]
    lines: Array
    converter: "Converter"
    factors: dict[str, float] = field(default_factory=dict)
    noise_unit: str | None = None
    load_unit: str | None = None
    extra_units: dict[str, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    written: dict[str, Array] = field(default_factory=dict)

    def vectors(self, names: tuple[str, ...]) -> Array:
        """Three columns side by side; zero for one that the table lacks."""
        return np.column_stack([self.numbers.get(name, np.zeros(len(self.lines))) for name in names])


@dataclass(frozen=True)
class Converter:
    model_unit: str | None
    pixel_size: float | None
    force_unit: str | None = None

    def factor(self, unit: str | None, group: str) -> float:
        if unit is None:
            return 1.0
        if " or " in unit:
            raise InputError(f"The file states several units: the values are in {unit}. Say which with `units`.")
        if group == "force":
            if (known := force_unit(unit)) is None:
                raise InputError(f"'{unit}' is not a known unit of force. {choices(unit, FORCES)}")
            if not self.force_unit:
                raise InputError(
                    f"The values are in {unit}, but the model's unit is not known. Set `units: {{force: ...}}`."
                )
            return FORCES[known] / FORCES[self.force_unit]
        if group == "strain":
            return factor(unit, STRAINS, "strain")
        if group == "rotation":
            return factor(unit, RADIANS, "angle")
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
    picked = pick_columns(path, layout)
    units = column_units(picked, layout)
    columns = Columns(
        {},
        picked.labels,
        picked.lines,
        Converter(units.model, layout.pixel_size, layout.force_unit),
        notes=picked.notes,
    )
    columns.noise_unit, columns.load_unit = units.of.get("noise_std"), units.of.get("load_factor")
    columns.extra_units = {name: units.of[extra_key(name)] for name in layout.extras}

    def scale(name: str) -> float:
        if name in (*POSITIONS, *COMPONENTS):
            return columns.converter.factor(units.of[name], unit_group(name))
        return factor(units.of[name] or "deg", DEGREES, "angle") if name == "angle" else 1.0

    scales = {}
    for name, column in (picked.used | picked.spare).items():
        # A column that is not used need not have a known unit.
        with blame(f"Column '{column.header}'") if name in picked.used else contextlib.suppress(InputError):
            scales[name] = scale(name)
            turned = picked.dialect is not None and name in picked.dialect.turned
            columns.numbers[name] = 0 - column.values * scales[name] if turned else column.values * scales[name]
    columns.factors = {name: scales[name] for name in picked.used if name in (*POSITIONS, *COMPONENTS)}
    check_unstated_units(units, columns.factors, picked)
    columns.notes.extend(unit_notes(units, columns.factors, picked, layout))
    if (
        layout.pixel_size is not None
        and PIXEL not in (canonical(unit or "") for unit in units.of.values())
        and picked.dialect
    ):
        columns.notes.append("The columns that are read are not in pixels, so `pixel_size` is not used.")
    if picked.dialect is not None and picked.dialect.deformed:
        move_back(columns)
    columns.notes.extend(check_strains(columns.numbers, columns.labels.get("reading"), scales, picked.used))
    if picked.dialect is not None and "exy" in picked.used:
        check_shear(columns.numbers, columns.labels.get("reading"))
    columns.numbers = {name: columns.numbers[name] for name in picked.used}
    return columns


def move_back(columns: Columns) -> None:
    """From deformed positions to undeformed ones."""
    numbers = columns.numbers
    for axis in AXES:
        if axis in numbers and f"u{axis}" in numbers:
            columns.written[axis] = numbers[axis]
            numbers[axis] = numbers[axis] - np.nan_to_num(numbers[f"u{axis}"])
    if columns.written:
        columns.notes.append(MOVED_BACK)
    if left := [axis for axis in AXES if axis in numbers and axis not in columns.written and numbers[axis].any()]:
        columns.notes.append(
            f"The export's positions are deformed ones, but it has no displacement along {listing(left)} to move them "
            "back by. Export that too."
        )
