"""Read a dataset as the case describes it, and choose the sensors to use."""

from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, choices
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import distance_to
from statfem.sensors.layout import COLUMNS, UNIT_GROUPS, Frame, Layout
from statfem.sensors.logger import read_logger
from statfem.sensors.read import read_measurements
from statfem.sensors.readings import Readings, place
from statfem.study.case import Case
from statfem.study.members import Member
from statfem.study.schema.data import Dataset, Use


def load_dataset(case: Case, member: Member, written: list[Path] | None = None) -> Readings:
    """`written` is the table of a synthetic dataset."""
    spec = member.spec
    sensors = case.file(spec.sensors) if spec.sensors else None
    with case.at("datasets", member.dataset):
        return read_dataset(
            spec, written or case.files(spec.readings), sensors, case.mesh, case.spec.units.length, case.spec.seed
        )


def read_dataset(
    spec: Dataset, paths: list[Path], sensors: Path | None, mesh: Mesh, unit: str | None, seed: int
) -> Readings:
    layout = _layout(spec, unit)
    if sensors is None:
        measurements = read_measurements(paths, mesh, layout, spec.snap)
    else:
        measurements = read_logger(paths, sensors, mesh, layout, spec.snap)
    known = [*UNIT_GROUPS, *COLUMNS, *(measurements.channels.sensor if sensors else ())]
    for name in spec.units:
        if name not in known:
            raise InputError(f"`units` names '{name}', which is no column or group. {choices(name, known)}")
    with blame(sensors or paths[0]):
        readings = place(measurements, mesh, spec.snap, spec.outside == "drop", spec.strain_measure)
    return readings.using(choose_sensors(readings, spec.use, seed))


def qualifying(readings: Readings, use: Use) -> Array:
    """The channels that `use` admits, before its `count`."""
    channels = readings.channels
    mask = np.ones(len(channels), dtype=bool) if use.within is None else distance_to(channels.position, use.within) == 0
    for circle in use.avoid:
        if len(circle.center) != channels.position.shape[1]:
            raise InputError(f"`avoid` needs centres with {channels.position.shape[1]} coordinates.")
        mask &= np.linalg.norm(channels.position - circle.center, axis=1) > circle.radius
    names = dict.fromkeys([*channels.sensor, *(readings.dropped.sensor if readings.dropped else ())])
    for name in map(str, use.exclude):
        if name not in names:
            raise InputError(f"`exclude` names '{name}', which is no sensor. {choices(name, names)}")
        mask &= channels.sensor != name
    return mask


def choose_sensors(readings: Readings, use: Use, seed: int) -> Array:
    """A larger `count` adds sensors to those of a smaller one."""
    mask, sensor = qualifying(readings, use), readings.channels.sensor_number
    candidates = np.unique(sensor[mask])
    if len(candidates) < (use.count or 1):
        raise InputError(
            f"`use` needs {use.count or 1} sensors, but {len(candidates)} qualify. Lower `count`, or widen the ranges."
        )
    if use.count is None:
        return mask
    return mask & np.isin(sensor, np.random.default_rng([seed, 5]).permutation(candidates)[: use.count])


def _layout(spec: Dataset, unit: str | None) -> Layout:
    rotate = list(spec.frame.rotate.items()) if isinstance(spec.frame.rotate, dict) else [("z", spec.frame.rotate)]
    rows, zero = ((each, each) if isinstance(each, int) else each for each in (spec.rows, spec.zero))
    return Layout(
        columns=spec.columns,
        components=spec.components,
        units=spec.units,
        model_unit=unit,
        pixel_size=spec.pixel_size,
        frame=Frame(list(spec.frame.mirror), rotate, spec.frame.offset or ()),
        noise_std=spec.noise_std,
        sheet=spec.sheet,
        decimal=spec.decimal,
        rows=rows,
        zero=zero,
    )
