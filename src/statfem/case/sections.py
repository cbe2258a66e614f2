"""From a case's `sections` to the geometry of a mesh's members, with each uncertain dimension at its mean."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from statfem.arrays import Array, format_point
from statfem.case.schema.parameters import Parameter
from statfem.case.schema.structure import SectionSpec
from statfem.errors import InputError, choices, listing
from statfem.mechanics.elements.analyses import ANALYSES
from statfem.mesh.members import (
    SHELL,
    Members,
    Profile,
    in_space,
    is_parallel,
    line_axes,
    shell_normals,
    surface_axes,
    unit,
)
from statfem.mesh.mesh import SECTION_SET, Mesh
from statfem.mesh.select import describe, nodes_at
from statfem.mesh.shapes import SHAPES

if TYPE_CHECKING:
    from statfem.case.case import Case

_MOMENTS = ("T", "My", "Mz")
_POISSON = 0.3  # where the case has no single one


def dimensions_of(section: SectionSpec) -> tuple[str, dict[str, Any]]:
    """The name of its shape, and the values that it gives."""
    own = getattr(section, section.form)
    return getattr(own, "shape", section.form), {
        key: value for key, value in own if key != "shape" and value is not None
    }


def section_cells(mesh: Mesh, count: int) -> list[Array]:
    """Of each section, those that no later one takes."""
    owner = np.full(mesh.cell_count, -1)
    for index in range(count):
        owner[mesh.cell_sets.get(SECTION_SET.format(index), np.arange(0))] = index
    return [np.flatnonzero(owner == index) for index in range(count)]


def with_members(case: "Case", mesh: Mesh) -> Mesh:
    spec, first = case.spec, mesh.solid.cell_count
    with case.at("analysis"):
        if not ANALYSES[spec.analysis].has_solids and not mesh.has_members:
            raise InputError(f"`{spec.analysis}` needs `sections`, which say what its beams or shells are. Add them.")
    if not mesh.has_members:
        return mesh
    count, owned = mesh.cell_count - first, section_cells(mesh, len(spec.sections))
    if len(bare := np.setdiff1d(np.arange(first, mesh.cell_count), np.concatenate([np.arange(0), *owned]))):
        with case.at("sections"):
            raise InputError(
                f"Cells {listing(mesh.cell_ids[bare].tolist())} are trusses, beams or shells, since they are curved or "
                "their file says so. Give them a section."
            )
    members = Members(
        axes=np.zeros((count, 3, 3)),
        offset=np.zeros((count, 3)),
        profile=np.full(count, -1),
        releases=np.zeros((count, 2, 3), dtype=bool),
        thickness=np.full(count, np.nan),
        shear_ratio=np.full(count, 2 / (1 - _poisson(case))),
        profiles=(),
    )
    for index, (section, cells) in enumerate(zip(spec.sections, owned, strict=True)):
        with case.at("sections", index):
            shape, given = dimensions_of(section)
            size = {key: _mean(case, value) for key, value in given.items()}
            if section.form == SHELL:
                _set_shells(members, mesh, cells, size.get("thickness"))
            else:
                members = replace(members, profiles=(*members.profiles, _profile(shape, size, mesh.dimension)))
                _set_lines(members, mesh, cells, section)
            if isinstance(section.offset, list) and mesh.dimension == 2:
                raise InputError("In 2D a beam's `offset` is one number, along its local z. Remove the other.")
            members.offset[cells - first, 1:] = (
                section.offset if isinstance(section.offset, list) else [0, section.offset or 0]
            )
    return replace(mesh, members=members)


def _mean(case: "Case", value: Any) -> float:
    if isinstance(value, str):
        known = {name: each for model in reversed(case.spec.models.values()) for name, each in model.parameters.items()}
        known |= case.spec.parameters
        if value not in known:
            raise InputError(f"'{value}' is neither a number nor a name under `parameters`. {choices(value, known)}")
        value = known[value]
    return value.mean if isinstance(value, Parameter) else float(value)


def _poisson(case: "Case") -> float:
    """It only says how a shell's cells share a kink between bending and shear."""
    return float(np.clip(_mean(case, "nu"), -0.9, 0.5)) if "nu" in case.spec.parameters else _POISSON


def _profile(shape: str, size: dict[str, float], dimension: int) -> Profile:
    kind = SHAPES[shape]
    needed = [key for key in kind.dimensions if key not in (*kind.optional, *(kind.spatial if dimension == 2 else ()))]
    if missing := [key for key in needed if key not in size]:
        raise InputError(f"`shape: {shape}` needs {listing([f'`{key}`' for key in missing])} too. Add what is missing.")
    profile = Profile(shape, size)
    if not profile.shape.is_sound:
        raise InputError(f"This section has no shape. {kind.requirement}.")
    return profile


def _set_shells(members: Members, mesh: Mesh, cells: Array, thickness: float | None) -> None:
    rows = cells - mesh.solid.cell_count
    members.thickness[rows] = (
        thickness if thickness is not None else np.nan if mesh.thickness is None else mesh.thickness[cells]
    )
    if not (members.thickness[rows] > 0).all():
        raise InputError("These shells need a positive `thickness`. Give one.")
    for _, where, nodes in mesh.split(cells):
        members.axes[rows[where]] = surface_axes(shell_normals(mesh.points[nodes]))


def _set_lines(members: Members, mesh: Mesh, cells: Array, section: SectionSpec) -> None:
    rows = cells - mesh.solid.cell_count
    nodes = np.concatenate([np.zeros((0, 2), dtype=int), *(each for _, _, each in mesh.split(cells))])
    ends, up = mesh.points[nodes], None if section.up is None else in_space(np.array(section.up))
    if up is not None:
        if mesh.dimension == 2:
            raise InputError("In 2D a beam's local z lies to the left of its direction. Remove `up`.")
        if (along := is_parallel(up, unit(ends[:, 1] - ends[:, 0]))).any():
            raise InputError(
                f"`up` runs along the beam at {format_point(ends[along.argmax(), 0])}. Give a direction across it."
            )
    members.profile[rows], members.axes[rows] = len(members.profiles) - 1, line_axes(ends, up)
    for release in section.releases:
        moments, at = release.moments or ["My", "Mz"], np.isin(nodes, nodes_at(mesh, release.at))
        if not at.any():
            raise InputError(f"No beam of this section ends at {describe(release.at)}. Correct the release.")
        if mesh.dimension == 2 and "My" not in moments:
            raise InputError("In 2D a beam has only the moment `My`. Release that.")
        members.releases[rows] |= at[:, :, None] & np.isin(_MOMENTS, moments if mesh.dimension == 3 else ["My"])
    if (spinning := members.releases[rows, :, 0].all(axis=1)).any():
        raise InputError(
            f"The beam at {format_point(ends[spinning.argmax(), 0])} can spin about its axis. Release `T` at only one "
            "of its ends."
        )
