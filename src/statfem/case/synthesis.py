"""Synthetic readings, written as the table that a user would supply."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.case import Case
from statfem.case.members import Member
from statfem.case.schema.data import Synthetic
from statfem.errors import InputError, choices
from statfem.files.tables import write_csv
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.mesh.generate import plate_sensors
from statfem.sensors.channels import Channels
from statfem.sensors.kinds import quantities
from statfem.sensors.readings import Measurements, Readings, place
from statfem.sensors.synthetic import draw_readings, plain_table, point_channels
from statfem.sensors.tabular.layout import Layout
from statfem.sensors.tabular.logger import read_sensor_table

_MOST_SPREAD = 2000


def write_synthetic(case: Case, member: Member, readout: Array, finite_strain: bool, path: Path) -> None:
    readings = drawn(case, member, blank_readings(case, member), readout, finite_strain)
    noise = readings.noise_std if _synthetic(member).noise_known else None
    write_csv(path, plain_table(readings.channels, readings.values, noise))


def blank_readings(case: Case, member: Member) -> Readings:
    """The sensors of a synthetic dataset on the mesh, with their true noise and no values."""
    synthetic, spec = _synthetic(member), member.spec
    with case.at("datasets", member.dataset, "synthetic"):
        channels = _channels(case, synthetic, spec.snap)
        noise = Layout(noise_std=synthetic.noise_std).noise_for(quantities(channels))
        if np.isnan(noise).any():
            raise InputError(f"`noise_std` has no value for {quantities(channels)[np.isnan(noise)][0]}. Add one.")
        measurements = Measurements(channels, np.zeros((0, len(channels))), noise, np.array([], dtype=str))
        return place(measurements, case.mesh, spec.snap, spec.outside == "drop", spec.strain_measure)


def drawn(
    case: Case, member: Member, blank: Readings, readout: Array, finite_strain: bool, repeat: int = 0
) -> Readings:
    """The dataset's readings of a true `Readout`. Each `repeat` after 0 is an independent draw."""
    spec = _synthetic(member)
    # Only counts and names enter the seed, so that the draws do not depend on the units.
    key = json.dumps([spec.sensors, spec.readings, spec.seed]).encode()
    random = np.random.default_rng([case.spec.seed, int.from_bytes(hashlib.sha256(key).digest()[:8]), repeat])
    signal = blank.operator.read(spec.rho * readout, finite_strain, blank.strain_measure)
    with case.at("datasets", member.dataset, "synthetic"):
        values = draw_readings(
            blank.channels, signal, spec.readings, blank.noise_std, random, spec.sigma_d, spec.length_d
        )
    return replace(blank, values=values, labels=np.arange(1, spec.readings + 1).astype(str))


def synthesis_settings(case: Case, member: Member) -> dict[str, Any]:
    synthetic = _synthetic(member)
    layout = case.spec.sensors.get(synthetic.sensors)
    own = member.spec.model_dump(mode="json", include={"synthetic", "snap", "outside", "strain_measure"})
    return own | {"layout": layout and layout.model_dump(mode="json"), "seed": case.spec.seed}


def _synthetic(member: Member) -> Synthetic:
    assert member.spec.synthetic is not None
    return member.spec.synthetic


def _channels(case: Case, synthetic: Synthetic, tolerance: float | None) -> Channels:
    mesh, name = case.mesh, synthetic.sensors
    if isinstance(name, int):
        length = mesh.diameter / name ** (1 / mesh.dimension)
        points = landmarks(mesh.points, matern52, length, name)[0] if name <= _MOST_SPREAD else mesh.points[:0]
        if len(points) < name:
            raise InputError(
                f"{name} sensors cannot be spread over the nodes. Use fewer, or name a layout under `sensors`."
            )
        return point_channels(points, synthetic.components)
    if name not in case.spec.sensors:
        raise InputError(f"There is no layout '{name}' under `sensors`. {choices(name, case.spec.sensors)}")
    layout, shape = case.spec.sensors[name], case.spec.mesh
    if layout.file is not None:
        return read_sensor_table(
            case.file(layout.file), mesh, Layout(model_unit=case.spec.units.length), tolerance
        ).channels
    if layout.pattern is not None:
        if shape.length is None or shape.radius is None:
            raise InputError(
                "The `pattern` suits only a mesh with `shape: plate_with_hole`. Give `points` or a `file`."
            )
        return point_channels(plate_sensors(shape.length, shape.radius), synthetic.components)
    listed = [layout.line.start, layout.line.end] if layout.line else layout.points or []
    if any(len(point) != mesh.dimension for point in listed):
        raise InputError(f"The points of layout '{name}' need {mesh.dimension} coordinates each.")
    points = np.linspace(listed[0], listed[1], layout.line.count) if layout.line else np.array(listed)
    return point_channels(points, synthetic.components)
