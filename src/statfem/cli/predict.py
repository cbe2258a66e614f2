"""statfem predict"""

import sys
from pathlib import Path

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, blame
from statfem.files import netcdf
from statfem.files.tables import print_csv
from statfem.formats.tables.options import VERBATIM
from statfem.mesh.mesh import Mesh
from statfem.posterior.stored import StoredPosterior
from statfem.posterior.tables import ENSEMBLE_MODES
from statfem.sensors.faces import on_faces
from statfem.sensors.tabular.columns import Columns, read_columns
from statfem.sensors.tabular.layout import Layout


def predict(posterior: Path, points: Path, snap: float | None, stress: bool, load: list[str] | None = None) -> None:
    if snap is not None and not 0 <= snap < np.inf:
        raise InputError("--snap must be a distance from 0 up.")
    record = netcdf.read(posterior, "posterior", skip=() if stress or load else ENSEMBLE_MODES)
    stored = StoredPosterior(posterior, record)
    axes = AXES[: stored.mesh.dimension]
    notes = stored.notes_on_gauges() if stress else []
    with blame("--load"):
        asked = stored.under(_factors(load)) if load else stored
    if not load and "shown_reading" in record.attributes:
        notes.append(f"This is for reading {record.attributes['shown_reading']}. `--load` gives any other load.")
    with blame(points):
        columns = read_columns(points, Layout(model_unit=record.units.length or None, components=[], file=VERBATIM))
        for axis in axes:
            if axis not in columns.numbers:
                raise InputError(f"There is no column '{axis}', which a {len(axes)}D model needs. Add it.")
            if (blank := np.isnan(columns.numbers[axis])).any():
                raise InputError(f"Row {columns.lines[blank.argmax()]} has no {axis}. Fill it in.")
        predicted = asked.predicted(_positions(stored.mesh, columns, stress, snap), stress, snap)
    if np.any(predicted.get("singular", False)):
        notes.append("The points that are marked `singular` lie where the stress depends on the mesh, without bound.")
    for doubt in stored.doubts:
        if doubt.withholds == "all" or (stress and doubt.withholds):
            print(f"warning: {doubt.text}", file=sys.stderr)
    for note in (*columns.notes, *notes):
        print(f"note: {note}", file=sys.stderr)
    for axis in AXES[len(axes) :]:
        if np.nan_to_num(columns.numbers.get(axis, 0)).any():
            print(f"note: The model is {len(axes)}D, so {axis} is not used.", file=sys.stderr)
    names = {"sensor": columns.labels["sensor"]} if "sensor" in columns.labels else {}
    place = {axis: columns.numbers[axis] for axis in AXES if axis in columns.numbers}
    place |= {"face": columns.labels["face"]} if "face" in columns.labels and stored.mesh.has_members else {}
    print_csv(names | place | predicted, sys.stdout)


def _factors(given: list[str]) -> dict[str, float]:
    factors = {}
    for each in given:
        name, _, number = (part.strip() for part in each.rpartition("="))
        if not name or name in factors:
            raise InputError(
                f"'{each}' names no load case, or one that was given before. Write CASE=FACTOR, once for each."
            )
        try:
            factors[name] = float(number)
        except ValueError:
            raise InputError(f"'{number}' is no number. Write CASE=FACTOR, such as lift=1.5.") from None
    return factors


def _positions(mesh: Mesh, columns: Columns, stress: bool, snap: float | None) -> Array:
    """On a beam or shell, a point moves onto its `face`, as a sensor does."""

    def refuse(rows: Array, problem: str) -> None:
        if rows.any():
            raise InputError(f"Row {columns.lines[rows.argmax()]}: {problem}")

    points = np.column_stack([columns.numbers[axis] for axis in AXES[: mesh.dimension]])
    faces = np.strings.lower(columns.labels.get("face", np.full(len(points), "")))
    return on_faces(mesh, points, faces, stress, snap, refuse) if mesh.has_members else points
