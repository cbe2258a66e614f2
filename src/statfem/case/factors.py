"""From a dataset's `load_cases` and `load_cells` to what its readings hold."""

from collections.abc import Mapping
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
from statfem.units import METRES, Units, canonical, force_unit, ratio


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
    extra, scale = extras[spec.column], 1.0
    if force_unit(unit := _unit(extra)):
        if not units.force:
            raise InputError(
                f"The column is in {unit}, but the model's unit is not known. Set `units: {{force: ...}}`."
            )
        if spec.reference is None:
            raise InputError(
                f"The column is in {unit}, so it is no factor yet. Set `reference` to the force of this load case in "
                f"{units.force}."
            )
        scale = ratio(unit, units.force) or 1.0
    elif canonical(unit) in METRES and units.length:
        if spec.reference is None:
            raise InputError(
                f"The column is in {unit}, so it is no factor yet. Set `reference` to the motion of this load case "
                f"in {units.length}."
            )
        scale = ratio(unit, units.length) or 1.0
    elif unit == "%" and spec.reference is None:
        reference, std = 100.0, std / 100
    zero = scale * (extra.tare or 0.0) if spec.zero is None else spec.zero
    tare = 0.0 if extra.tare is None else scale * extra.tare - zero
    return Factor((scale * extra.values - zero) / reference, std, tare / reference)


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
    return next(iter(extra.units), None) or ""


def _by_reading(given: float | list[float], count: int, what: str) -> Array:
    if isinstance(given, list) and len(given) != count:
        raise InputError(f"There are {count} readings, but {len(given)} {what}. Give one for each.")
    return np.broadcast_to(np.asarray(given, dtype=float), count).copy()
