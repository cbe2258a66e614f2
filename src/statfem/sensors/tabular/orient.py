"""Turn rows of a table into channels in the model's frame."""

from collections.abc import Callable

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError, choices
from statfem.mesh.locate import SNAP_FRACTION, surface_normals
from statfem.mesh.members import across, unit
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import nodes_at
from statfem.sensors.channels import Channels
from statfem.sensors.faces import on_faces
from statfem.sensors.tabular.columns import Columns
from statfem.sensors.tabular.layout import (
    COMPONENTS,
    DISPLACEMENTS,
    REACTIONS,
    ROSETTE,
    ROTATIONS,
    SHEARS,
    STRAINS,
    Frame,
    gauge_angle,
    quantity_of,
)

_TILT = 20.0  # degrees by which a gauge may leave a faceted surface; it is laid onto the facet

Refusal = Callable[[Array, str], None]


def channels_of(
    component: str, columns: Columns, rows: Array, names: Array, mesh: Mesh, frame: Frame, tolerance: float | None
) -> tuple[Channels, float] | None:
    """The channels of one component at some rows, and the factor from the table's values to theirs.

    A component that lies wholly outside the model's dimensions, such as `uz` for a plane, gives None.
    """

    def refuse(bad: Array, problem: str) -> None:
        if bad.any():
            raise InputError(f"Row {columns.lines[rows][bad.argmax()]}: {problem}")

    if component not in COMPONENTS:
        refuse(np.ones(len(rows), dtype=bool), f"'{component}' is no kind of sensor. {choices(component, COMPONENTS)}")
    dimension, count = mesh.dimension, len(rows)
    if component in REACTIONS:
        supports = columns.labels["support"][rows] if "support" in columns.labels else np.full(count, "")
        refuse(supports == "", f"`{component}` needs the name of its `support`. Fill it in.")
        return (load_cells(component, supports, names, mesh), 1.0) if component in REACTIONS[:dimension] else None
    position = _points(columns, rows, ("x", "y", "z"), dimension, frame, refuse)
    faces = np.strings.lower(columns.labels["face"][rows]) if "face" in columns.labels else np.full(count, "")
    position[:, :dimension] = on_faces(
        mesh, position[:, :dimension], faces, quantity_of(component) == "strain", tolerance, refuse
    )
    end, label, factor = np.full((count, 3), np.nan), component, 1.0
    if component in (*DISPLACEMENTS, *STRAINS, *SHEARS):
        kind = "displacement" if component in DISPLACEMENTS else "strain"
        axes = frame.matrix.T[[AXES.index(axis) for axis in component[1:]]]
        if (np.abs(axes[:, :dimension]).max(axis=1) < 1e-9).any():
            return None
        label, axes, factor = _relabel(component, axes)
        direction, second = np.tile(axes[0], (count, 1)), np.tile(axes[-1], (count, 1))
    elif component in ROTATIONS:
        kind, axis = "inclinometer", np.linalg.det(frame.matrix) * frame.matrix.T[AXES.index(component[1])]
        if dimension == 1 or (dimension == 2 and abs(axis[2]) < 1e-9):
            return None
        label, (axis,), factor = _relabel(component, axis[None])
        first = unit(across(np.eye(3)[(np.abs(axis).argmax() + 1) % 3], axis))
        direction, second = np.tile(first, (count, 1)), np.tile(np.cross(axis, first), (count, 1))
    elif component == "extension":
        kind, end = "extensometer", _points(columns, rows, ("x2", "y2", "z2"), dimension, frame, refuse)
        direction = second = _unit(
            np.where(np.arange(3) < dimension, end - position, 0),
            refuse,
            "the two ends coincide. Correct x2, y2 and z2.",
        )
    else:
        kind = "displacement" if component == "displacement" else "gauge"
        direction = _direction(component, columns, rows, dimension, refuse) @ frame.matrix.T
        if kind == "gauge":
            direction = _lay_gauge(direction, position, gauge_angle(component), mesh, frame, tolerance, refuse)
        second = direction
    leaves = np.abs(np.hstack([direction[:, dimension:], second[:, dimension:]])).max(axis=1, initial=0) > 1e-6
    refuse(leaves, f"'{component}' points out of the {dimension}D model. Correct its direction or the `frame`.")
    length = np.nan_to_num(columns.numbers.get("gauge_length", np.zeros(len(columns.lines)))[rows])
    refuse(length < 0, "`gauge_length` is negative. Correct it.")
    refuse(
        (length > 0) & (kind == "strain") & (direction != second).any(axis=1),
        "a shear has no `gauge_length`. Leave it empty.",
    )
    position, direction, second, end = (each[:, :dimension] for each in (position, direction, second, end))
    length = length if quantity_of(component) == "strain" else 0 * length
    return Channels(
        names, np.full(count, label), np.full(count, kind), position, direction, second, end, np.full(count, ""), length
    ), factor


def load_cells(component: str, supports: Array, names: Array, mesh: Mesh) -> Channels:
    """They read along the model's axes. Their position, which only pictures need, is a node amid the support's set."""
    count, (distinct, number) = len(supports), np.unique(supports, return_inverse=True)
    sets = [mesh.points[nodes_at(mesh, each)] if each in mesh.set_names else mesh.points for each in distinct.tolist()]
    position = np.array([each[np.linalg.norm(each - each.mean(axis=0), axis=1).argmin()] for each in sets])[number]
    direction = np.tile(np.eye(mesh.dimension)[REACTIONS.index(component)], (count, 1))
    labels = np.full(count, component), np.full(count, "load cell")
    return Channels(names, *labels, position, direction, direction, np.nan * position, supports, np.zeros(count))


def _points(
    columns: Columns, rows: Array, names: tuple[str, ...], dimension: int, frame: Frame, refuse: Refusal
) -> Array:
    # A flat table may be put into a solid by a frame with three offsets.
    for name in names[: min(dimension, 2 if len(frame.offset) == 3 else 3)]:
        if name not in columns.numbers:
            raise InputError(
                f"There is no column '{name}', which a {dimension}D mesh needs. Add it, or map it with `columns`."
            )
    points = columns.vectors(names)[rows]
    idle = ~frame.matrix[:dimension].any(axis=0)
    points[:, idle] = np.nan_to_num(points[:, idle])
    refuse(
        np.isnan(points.sum(axis=1)),
        f"a coordinate ({', '.join(names[:dimension])}) is missing. Fill it in, or remove the row.",
    )
    return frame.move(points)


def _relabel(component: str, axes: Array) -> tuple[str, Array, float]:
    """Name a component after the model's axes if the frame maps it onto them; otherwise prime it."""
    factor = 0.5 if component in SHEARS else 1.0
    letter = component[0] if component in (*DISPLACEMENTS, *ROTATIONS) else "e"
    index = np.abs(axes).argmax(axis=1)
    signs = axes[np.arange(len(axes)), index]
    if (np.abs(signs) < 1 - 1e-12).any():
        return f"{letter}{component[1:]}'", axes, factor
    return (
        letter + "".join(AXES[axis] for axis in np.sort(index)),
        np.eye(3)[np.sort(index)],
        factor * float(signs.prod()),
    )


def _direction(component: str, columns: Columns, rows: Array, dimension: int, refuse: Refusal) -> Array:
    vector = np.nan_to_num(columns.vectors(("dx", "dy", "dz"))[rows])
    angle = np.radians(columns.numbers.get("angle", np.full(len(columns.lines), np.nan))[rows])
    stated, angled = vector.any(axis=1), np.isfinite(angle)
    refuse(stated & angled, "it gives both `angle` and dx, dy, dz. Keep one.")
    vector[angled, :2] = np.column_stack([np.cos(angle[angled]), np.sin(angle[angled])])
    if dimension == 1 or (dimension == 2 and component in ROSETTE):
        vector[~stated & ~angled, 0] = 1
    return _unit(vector, refuse, f"'{component}' needs a direction. Give `angle` in degrees from x, or dx, dy, dz.")


def _lay_gauge(
    direction: Array,
    position: Array,
    degrees: float,
    mesh: Mesh,
    frame: Frame,
    tolerance: float | None,
    refuse: Refusal,
) -> Array:
    """Lay gauges onto the surface, and turn them anticlockwise as seen from outside it."""
    normal = np.tile(np.linalg.det(frame.matrix) * frame.matrix[:, 2], (len(position), 1))
    if mesh.dimension == 3:
        normal = surface_normals(mesh, position, SNAP_FRACTION * mesh.diameter if tolerance is None else tolerance)
        if degrees:
            refuse(np.isnan(normal[:, 0]), "the rosette is not on the surface. Correct its position, or raise `snap`.")
        normal = np.nan_to_num(normal)  # a gauge inside the part is embedded, and keeps its direction
        lean = np.einsum("ci,ci->c", direction, normal)
        refuse(
            np.abs(lean) > np.sin(np.radians(_TILT)), "the gauge points out of the surface. Give a direction along it."
        )
        direction = _unit(direction - lean[:, None] * normal, refuse, "")
    return np.cos(np.radians(degrees)) * direction + np.sin(np.radians(degrees)) * np.cross(normal, direction)


def _unit(vectors: Array, refuse: Refusal, problem: str) -> Array:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    refuse(lengths[:, 0] == 0, problem)
    return vectors / lengths
