"""From a dataset's `load_cases` and `load_cells` to what its readings hold."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.schema.data import Dataset
from statfem.case.schema.loading import FactorSpec, PositionSpec
from statfem.errors import InputError, blame
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import label_of, nodes_at
from statfem.sensors.channels import Channels
from statfem.sensors.factors import Factor
from statfem.sensors.readings import Extra, Measurements, Readings
from statfem.sensors.tabular.layout import REACTIONS, by_channel
from statfem.sensors.tabular.orient import load_cells
from statfem.units import FORCES, METRES, NEWTON_METRES, PASCALS, Units, canonical, force_unit, ratio

_FACTORS = ("", "-", "k", "c", "°c", "℃", "degc", "deg c", "celsius")  # units that need no `reference`
_PRELOAD = 0.05  # of a column's largest value


def extra_columns(spec: Dataset) -> list[str]:
    owners = [owner for each in spec.load_cases.values() for owner in (each, getattr(each, "position", None))]
    return list(dict.fromkeys(filter(None, (getattr(owner, "column", None) for owner in owners))))


def with_load_cells(measurements: Measurements, spec: Dataset, mesh: Mesh) -> Measurements:
    parts, columns, count = [measurements.channels], [], len(measurements.values)
    for cell in spec.load_cells:
        for name in cell.given(*REACTIONS):
            if name not in REACTIONS[: mesh.dimension]:
                raise InputError(f"A {mesh.dimension}D model has no `{name}`. Remove it from `load_cells`.")
            channel = load_cells(name, np.array([at := label_of(cell.support)]), np.array([f"load cell at {at}"]), mesh)
            with suppress(InputError):  # a point outside the mesh has no nodes
                channel = replace(channel, position=mesh.points[nodes_at(mesh, cell.support)[:1]])
            parts.append(channel)
            columns.append(_by_reading(getattr(cell, name), count, f"values of `{name}`"))
    if not columns:
        return measurements
    if measurements.zeros is not None:
        raise InputError("`load_cells` do not go with `zero`. List the load cell in the table of `sensors`.")
    noise = spec.noise_std.get("force", np.nan) if isinstance(spec.noise_std, Mapping) else np.nan
    return replace(
        measurements,
        channels=Channels.join(parts),
        values=np.column_stack([measurements.values, *columns]),
        noise_std=np.r_[measurements.noise_std, np.full(len(columns), noise)],
    )


def factors_of(spec: Dataset, extras: Mapping[str, Extra], readings: Readings, units: Units) -> dict[str, Factor]:
    factors = {}
    for name, given in spec.load_cases.items():
        with blame(f"`load_cases.{name}`"):
            own = given if isinstance(given, FactorSpec) else FactorSpec(value=given)
            factor = _factor(own, extras, len(readings.values), units)
            drift = np.nan_to_num(by_channel(own.drift_std, readings.quantity, "drift_std")) if own.drift_std else None
            positions, std = _positions(own.position, extras, len(readings.values), units)
            factors[name] = replace(factor, drift_std=drift, positions=positions, position_std=std)
    return factors


def _factor(spec: FactorSpec, extras: Mapping[str, Extra], count: int, units: Units) -> Factor:
    if spec.normal is not None:
        return Factor(np.full(count, spec.normal.mean), spec.normal.std)
    reference = spec.reference or 1.0
    std = (spec.std or 0.0) / abs(reference)
    if spec.column is None:
        values = _by_reading(1.0 if spec.value is None else spec.value, count, "factors") / reference
        return Factor(values, std, float(values[0]) if spec.zeroed else 0.0)
    extra, unit = extras[spec.column], _unit(extras[spec.column])
    scale, target = _conversion(unit, units)
    if spec.reference is None:
        if unit == "%":
            reference, std = 100.0, std / 100
        elif unit.casefold() not in _FACTORS:
            raise InputError(
                f"The column is in {unit}, so it is no factor yet. Set `reference` to the value in {target} that is "
                "this load case once."
            )
    zero = scale * (extra.tare or 0.0) if spec.zero is None else spec.zero
    tare = 0.0 if extra.tare is None else scale * extra.tare - zero
    return Factor((scale * extra.values - zero) / reference, std, tare / reference)


def _conversion(unit: str, units: Units) -> tuple[float, str]:
    """The factor to the model's unit of the same quantity, and that unit. Any other quantity keeps its own."""
    if force_unit(unit):
        if not units.force:
            raise InputError(
                f"The column is in {unit}, but the model's unit is not known. Set `units: {{force: ...}}`."
            )
        return ratio(unit, units.force) or 1.0, units.force
    if canonical(unit) in METRES and units.length:
        return ratio(unit, units.length) or 1.0, units.length
    if units.force and units.length:
        force, length = FORCES[units.force], METRES[units.length]
        if unit in PASCALS:
            return PASCALS[unit] / (force / length**2), units.stress
        if (moment := re.sub(r"[ *·.-]", "", unit)) in NEWTON_METRES:
            return NEWTON_METRES[moment] / (force * length), units.of_component("mz")
    return 1.0, unit


def notes_on_factors(spec: Dataset, extras: Mapping[str, Extra], units: Units) -> Iterator[str]:
    for name, own in spec.load_cases.items():
        if not isinstance(own, FactorSpec) or own.column is None:
            continue
        extra, unit = extras[own.column], _unit(extras[own.column])
        scale, target = _conversion(unit, units)
        if not np.isclose(scale, 1):
            keys = " and ".join(f"`{each}`" for each in own.given("reference", "zero", "std"))
            yield f"The column {own.column} is converted from {unit} to {target}, in which `{name}` has its {keys}."
        if not unit and "force" in spec.units:
            yield f"`units.force` is for load cells. If {own.column} needs a unit too, give it under its own name."
        if own.zero is None and not own.drift_std and abs(extra.tare or 0) > _PRELOAD * np.abs(extra.values).max():
            yield (
                f"The column {own.column} reads {extra.tare:.4g} in the rows of `zero`, which counts as none of "
                f"`{name}`. If that load did act, give the case `zero: 0`."
            )


def _positions(given: Any, extras: Mapping[str, Extra], count: int, units: Units) -> tuple[Array | None, float]:
    if given is None:
        return None, 0.0
    if given == "unknown":
        return np.zeros(count), np.inf
    if not isinstance(given, PositionSpec):
        return _by_reading(given, count, "positions"), 0.0
    unit = _unit(extras[given.column])
    if (scale := ratio(unit, units.length) if unit else 1.0) is None:
        raise InputError(
            f"The positions are in {unit}, which is not the model's length. Set `units: {{length: ...}}`, or choose "
            "another column."
        )
    return scale * extras[given.column].values, given.std or 0.0


def _unit(extra: Extra) -> str:
    if len(extra.units) > 1:
        raise InputError("The tables give this column in different units. Give it one.")
    unit = next(iter(extra.units), None) or ""
    return "" if unit.isdigit() else unit  # as in `Temp(2)`


def _by_reading(given: float | list[float], count: int, what: str) -> Array:
    if isinstance(given, list) and len(given) != count:
        raise InputError(f"There are {count} readings, but {len(given)} {what}. Give one for each.")
    return np.broadcast_to(np.asarray(given, dtype=float), count).copy()
