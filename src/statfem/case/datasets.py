"""Read a dataset as the case describes it, and choose the sensors to use."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.factors import extra_columns, factors_of, notes_on_factors, with_load_cells
from statfem.case.members import Member
from statfem.case.registration import ROUGH
from statfem.case.schema.data import Dataset, Use
from statfem.errors import InputError, blame, choices
from statfem.formats.tables.options import SEPARATORS, VERBATIM, TableOptions, column_at
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import distance_to
from statfem.sensors.channels import Channels
from statfem.sensors.factors import Factor
from statfem.sensors.readings import Measurements, Readings, place
from statfem.sensors.tabular.columns import read_columns
from statfem.sensors.tabular.layout import COLUMNS, UNIT_GROUPS, Frame, Layout, by_channel, unit_group
from statfem.sensors.tabular.logger import read_logger
from statfem.sensors.tabular.orient import channels_of
from statfem.sensors.tabular.plain import read_measurements, row_noise
from statfem.units import FORCES, Units, canonical, force_unit


def load_dataset(case: Case, member: Member, written: list[Path] | None = None) -> Readings:
    """`written` is the table of a synthetic dataset."""
    spec = member.spec
    if spec.frame.fit:  # until then, its points may lie far off
        spec = spec.model_copy(update={"snap": ROUGH * case.mesh.diameter, "outside": "drop"})
    sensors = case.file(spec.sensors) if spec.sensors else None
    with case.at("datasets", member.dataset):
        readings = read_dataset(
            spec, written or case.files(spec.readings), sensors, case.mesh, case.units, case.spec.seed
        )
    if not any(each.measured == member.dataset for each in case.spec.supports):
        return readings
    own = {cut_case(member.dataset, label): Factor(1.0 * (readings.labels == label)) for label in readings.labels}
    return replace(readings, load_cases={**readings.load_cases, **own})


def cut_case(dataset: str, label: str) -> str:
    """The load case of what is prescribed from one reading."""
    return f"{dataset} {label}"


def read_dataset(
    spec: Dataset, paths: list[Path], sensors: Path | None, mesh: Mesh, units: Units, seed: int
) -> Readings:
    layout = replace(_layout(spec, units.length or None), force_unit=units.force, extras=extra_columns(spec))
    if sensors is None:
        measurements = read_measurements(paths, mesh, layout, spec.snap)
    else:
        measurements = read_logger(paths, sensors, mesh, layout, spec.snap)
    known = [*UNIT_GROUPS, *COLUMNS, *layout.extras, *(measurements.channels.sensor if sensors else ())]
    for name in spec.units:
        if name not in known:
            raise InputError(f"`units` names '{name}', which is no column or group. {choices(name, known)}")
    measurements = with_load_cells(measurements, spec, mesh)
    with blame(sensors or paths[0]):
        readings = place(measurements, mesh, spec.snap, spec.outside == "drop", spec.strain_measure)
    with blame(paths[0]):
        readings = replace(readings, load_factors=_load_factors(measurements, spec, units.force))
    return select(with_loading(readings, measurements, spec, units), spec.use, seed)


def with_loading(readings: Readings, measurements: Measurements, spec: Dataset, units: Units) -> Readings:
    offsets = np.nan_to_num(by_channel(spec.offset_std, readings.quantity, "offset_std"))
    extras = {
        name: each._replace(units=frozenset([spec.units[name]])) if name in spec.units else each
        for name, each in measurements.extras.items()
    }
    cases = factors_of(spec, extras, readings, units)
    notes = (*readings.notes, *notes_on_factors(spec, extras, units))
    return replace(readings, offset_std=offsets, load_cases=cases, notes=notes)


def read_sensors(path: Path, mesh: Mesh, unit: str | None) -> Readings:
    """A table of sensors that have no readings yet. A row's `kind` may list several components, such as `ux uy`."""
    with blame(path):
        columns, parts, noise = read_columns(path, Layout(model_unit=unit, file=VERBATIM)), [], list[float]()
        kinds = columns.labels.get("kind", np.full(len(columns.lines), ""))
        for row, listed in enumerate(kinds):
            for kind in listed.lower().replace("gauge", "strain").split() or ["strain"]:
                rows = np.array([row])
                oriented = channels_of(kind, columns, rows, (rows + 1).astype(str), mesh, Frame(), None)
                if oriented is None:
                    raise InputError(f"Row {columns.lines[row]}: a {mesh.dimension}D model has no '{kind}'. Remove it.")
                parts.append(oriented[0])
                noise.extend(row_noise(columns, rows, unit_group(kind), 1.0))
        blank = Measurements(Channels.join(parts), np.zeros((0, len(parts))), np.array(noise), np.array([], dtype=str))
        return place(replace(blank, notes=tuple(columns.notes)), mesh)


def _load_factors(measurements: Measurements, spec: Dataset, model_unit: str) -> Array | None:
    loads, count = measurements.load_factors, len(measurements.values)
    if spec.load_factors is not None:
        if loads is not None:
            raise InputError("The table has a `load_factor` column, and the case has `load_factors`. Remove one.")
        if len(spec.load_factors) != count:
            raise InputError(
                f"There are {count} readings{' after `zero` and `rows`' if spec.sensors else ''}, but "
                f"{len(spec.load_factors)} `load_factors`. Give one for each."
            )
        return np.array(spec.load_factors) / (spec.reference_load or 1)
    if loads is None:
        if spec.reference_load is not None:
            raise InputError("`reference_load` needs `load_factors` or a `load_factor` column. Add one, or remove it.")
        return None
    unit, *others = measurements.load_units
    if others:
        raise InputError("The tables give their load in different units. Set one in `units: {load_factor: ...}`.")
    if (force := force_unit(unit or "")) and model_unit:
        loads = loads * FORCES[force] / FORCES[model_unit]
    if spec.reference_load is None and unit not in (None, "-", "1", "%"):
        raise InputError(f"The load is in {unit}, so it is no factor yet. Set `reference_load` to the model's load.")
    return loads / (spec.reference_load or (100 if unit == "%" else 1))


def select(readings: Readings, use: Use, seed: int) -> Readings:
    return replace(readings, used=choose_sensors(readings, use, seed), excluded=~qualifying(readings, use))


def qualifying(readings: Readings, use: Use) -> Array:
    """The channels that `use` admits, before its `count`. Only its name leaves out a load cell."""
    channels = readings.channels
    mask = np.ones(len(channels), dtype=bool) if use.within is None else distance_to(channels.position, use.within) == 0
    for circle in use.avoid:
        if len(circle.center) != channels.position.shape[1]:
            raise InputError(f"`avoid` needs centres with {channels.position.shape[1]} coordinates.")
        mask &= np.linalg.norm(channels.position - circle.center, axis=1) > circle.radius
    mask |= channels.kind == "load cell"
    names = dict.fromkeys([*channels.sensor, *(readings.dropped.sensor if readings.dropped else ())])
    for name in map(str, use.exclude):
        if name not in names:
            raise InputError(f"`exclude` names '{name}', which is no sensor. {choices(name, names)}")
        mask &= channels.sensor != name
    return mask


def choose_sensors(readings: Readings, use: Use, seed: int) -> Array:
    """A larger `count` adds sensors to those of a smaller one."""
    mask, sensor = qualifying(readings, use), readings.channels.sensor_number
    cells = readings.channels.kind == "load cell"
    candidates = np.unique(sensor[mask if use.count is None else mask & ~cells])
    if len(candidates) < (use.count or 1):
        raise InputError(
            f"`use` needs {use.count or 1} sensors, but {len(candidates)} qualify. Lower `count`, or widen the ranges."
        )
    if use.count is None:
        return mask
    return mask & (cells | np.isin(sensor, np.random.default_rng([seed, 5]).permutation(candidates)[: use.count]))


def _layout(spec: Dataset, unit: str | None) -> Layout:
    rotate = list(spec.frame.rotate.items()) if isinstance(spec.frame.rotate, dict) else [("z", spec.frame.rotate)]
    rows, zero = ((each, each) if isinstance(each, int) else each for each in (spec.rows, spec.zero))
    return Layout(
        columns={ours: column_at(its) if isinstance(its, int) else its for ours, its in spec.columns.items()},
        components=spec.components,
        units=spec.units,
        model_unit=unit,
        pixel_size=spec.pixel_size,
        frame=Frame(list(spec.frame.mirror), rotate, spec.frame.offset or ()),
        noise_std=spec.noise_std,
        file=TableOptions(
            sheet=spec.sheet,
            decimal=spec.decimal,
            separator=SEPARATORS.get(spec.separator or ""),
            header=spec.header,
            missing=[spec.missing] if isinstance(spec.missing, float | str) else spec.missing,
            per_cent="%" in map(canonical, spec.units.values()),
            zero=zero,
        ),
        rows=rows,
        zero=zero,
    )
