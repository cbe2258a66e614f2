"""Move sensors from the nodes' line or surface of a beam or shell onto one of its faces."""

from collections.abc import Callable, Iterable

import numpy as np

from statfem.arrays import Array, format_point
from statfem.errors import InputError, choices
from statfem.fields.members.fibres import Fibres
from statfem.mesh.locate import SNAP_FRACTION, locate
from statfem.mesh.members import SHELL, TRUSS
from statfem.mesh.mesh import Mesh
from statfem.mesh.on_members import FACES, bounds_of, face_offsets, member_hits

_INNER = 0.1  # of the way from the nodes to the faces: a sensor within this lies on the nodes


def on_faces(
    mesh: Mesh,
    points: Array,
    faces: Array,
    strained: bool,
    tolerance: float | None,
    refuse: Callable[[Array, str], None],
) -> Array:
    """`faces` are keys of `FACES`, or empty for a sensor that stays where it is. One that is `strained` may not stay
    on the nodes, since that is seldom meant and reads no bending."""
    for face in sorted(set(faces.tolist()) - {"", *FACES}):
        refuse(faces == face, f"'{face}' is no `face`. {choices(face, FACES)}")
    if not mesh.has_members:
        refuse(faces != "", "a `face` belongs to a beam or shell, and the model has none. Leave it empty.")
        return points
    location, moved = locate(mesh, points, tolerance), points.copy()
    assert location.offset is not None
    hits = np.unique(location.point, return_index=True)[1]

    def refuse_hits(bad: Array, problem: str) -> None:
        refuse(np.isin(np.arange(len(points)), location.point[bad]), problem)

    in_solids = hits[location.cell[hits] < mesh.solid.cell_count]
    refuse_hits(
        in_solids[faces[location.point[in_solids]] != ""],
        "the sensor lies on a solid, which has no `face`. Leave it empty.",
    )
    shared = member_hits(mesh, points, SNAP_FRACTION * mesh.diameter if tolerance is None else tolerance)
    refuse(
        np.isin(np.arange(len(points)), shared.point[shared.contested]) & (faces != ""),
        "several members meet at the sensor, so its `face` could be of any. Give its true position, and no `face`.",
    )
    for (own, _, _), where, member in Fibres.of(mesh).split(location.cell[hits]):
        hit, members = hits[where], own.members[member]
        face, reference = faces[location.point[hit]], location.reference[hit, : own.block.cell.dimension]
        if own.block.form == SHELL or mesh.dimension == 2:
            refuse_hits(
                hit[np.isin(face, ["left", "right"])], "its `face` can be `top`, `bottom` or `middle` here. Correct it."
            )
        if strained and own.block.form != TRUSS:
            bounds = bounds_of(members)
            near = (
                np.linalg.norm(location.offset[hit] + members.offset, axis=1)
                < _INNER * np.ptp(bounds[..., 2], axis=1) / 2
            )
            within = np.abs(location.offset[hit, None, 2] - bounds[..., 2]).min(axis=1) > 1e-6 * np.ptp(
                bounds[..., 2], axis=1
            )
            refuse_hits(
                hit[near & within & (face == "")],
                f"the gauge lies inside a {own.block.form}. Give its `face`, such as `top` or `bottom`, or its true "
                "position.",
            )
        for name in set(face.tolist()) - {""}:
            chosen = face == name
            offset, given = face_offsets(members[chosen], name), location.offset[hit[chosen]]
            if side := FACES[name]:  # a sensor that is given beside the nodes keeps its place across the face
                across = 3 - side[0]
                beside = np.abs(given + members.offset[chosen])[:, across] > 1e-6 * mesh.diameter
                offset[beside, across] = given[beside, across]
            moved[location.point[hit[chosen]]] = own.position(member[chosen], reference[chosen], offset)
    return moved


def points_on_faces(mesh: Mesh, points: Array, face: str | Iterable[str], strained: bool) -> Array:
    """The same for an argument, which is one face for all points or one for each."""

    def refuse(rows: Array, problem: str) -> None:
        if rows.any():
            raise InputError(f"At {format_point(points[rows.argmax()])}: {problem}")

    faces = [face] * len(points) if isinstance(face, str) else list(face)
    if len(faces) != len(points) or not all(isinstance(each, str) for each in faces):
        raise InputError(f"`face` must be one text, or a text for each of the {len(points)} points.")
    return on_faces(mesh, points, np.strings.lower(np.array(faces, dtype=str)), strained, None, refuse)
