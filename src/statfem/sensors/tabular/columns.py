"""A table's columns in the model's units, with y pointing up and at undeformed positions."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, blame, listing
from statfem.sensors.tabular.gradient import check_shear, check_strains
from statfem.sensors.tabular.layout import COMPONENTS, POSITIONS, UNIT_GROUPS, Layout, unit_group
from statfem.sensors.tabular.pick import Picked, pick_columns
from statfem.units import DEGREES, METRES, PIXEL, STRAINS, canonical, factor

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
    notes: list[str] = field(default_factory=list)
    written: dict[str, Array] = field(default_factory=dict)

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
    picked = pick_columns(path, layout)
    units = {name: _stated(name, picked, layout) or _usual(name, picked) for name in picked.used | picked.spare}
    model_unit = layout.model_unit
    if model_unit is None and canonical(units["x"] or "") in METRES:
        model_unit = units["x"]
        picked.notes.append(
            f"The case states no unit of length, so the model is taken to be in {model_unit}, like the positions."
        )
    columns = Columns({}, picked.labels, picked.lines, Converter(model_unit, layout.pixel_size), notes=picked.notes)
    columns.noise_unit, columns.load_unit = units.get("noise_std"), units.get("load_factor")

    def scale(name: str) -> float:
        if name in (*POSITIONS, *COMPONENTS):
            return columns.converter.factor(units[name], unit_group(name))
        return factor(units[name] or "deg", DEGREES, "angle") if name == "angle" else 1.0

    scales = {}
    for name, column in (picked.used | picked.spare).items():
        # A column that is not used need not have a known unit.
        with blame(f"Column '{column.header}'") if name in picked.used else contextlib.suppress(InputError):
            scales[name] = scale(name)
            turned = picked.dialect is not None and name in picked.dialect.turned
            columns.numbers[name] = 0 - column.values * scales[name] if turned else column.values * scales[name]
    columns.factors = {name: scales[name] for name in picked.used if name in (*POSITIONS, *COMPONENTS)}
    _check_unstated_units(units, columns.factors, picked)
    columns.notes.extend(_assumed_units(columns, picked, layout))
    if (
        layout.pixel_size is not None
        and PIXEL not in (canonical(unit or "") for unit in units.values())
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


def _stated(name: str, picked: Picked, layout: Layout) -> str | None:
    """The case goes before the header, and that before the text above it."""
    own = (picked.used | picked.spare)[name].unit
    if name not in (*POSITIONS, *COMPONENTS):
        return layout.units.get(name) or own
    group = unit_group(name)
    return layout.units.get(name) or layout.units.get(group) or own or picked.declared.get(group)


def _usual(name: str, picked: Picked) -> str | None:
    if picked.dialect is None or name not in (*POSITIONS, *COMPONENTS):
        return None
    return picked.dialect.units.get(unit_group(name))


def _check_unstated_units(units: dict[str, str | None], factors: dict[str, float], picked: Picked) -> None:
    """A column with no unit is in the model's, which is doubtful if its siblings are in another."""
    for name in factors:
        for other, scale in factors.items():
            if units[name] is None and scale != 1 and unit_group(other) == unit_group(name):
                raise InputError(
                    f"Column '{picked.used[other].header}' is in {units[other]}, but '{picked.used[name].header}' "
                    "states no unit. State it in the header or in `units`."
                )


def _assumed_units(columns: Columns, picked: Picked, layout: Layout) -> list[str]:
    """Our own names without units are in the model's by definition, unless other columns are not."""
    if picked.dialect is None and not layout.columns and set(columns.factors.values()) == {1}:
        return []
    model = f"the model's unit ({columns.converter.model_unit})" if columns.converter.model_unit else "the model's unit"
    assumed: dict[str, list[str]] = {}
    for group in UNIT_GROUPS:
        for name in columns.factors:
            if unit_group(name) == group and _stated(name, picked, layout) is None:
                unit = "as plain ratios" if group == "strain" else f"to be in {_usual(name, picked) or model}"
                assumed.setdefault(unit, []).append(picked.used[name].header)
    return [
        f"No unit is stated for {listing(headers)}, so the values are taken {unit}; see `units`."
        for unit, headers in assumed.items()
    ]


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
