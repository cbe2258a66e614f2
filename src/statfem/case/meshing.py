"""From a case's `mesh`, `points` and `sections` to a mesh whose members know their geometry."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from statfem.arrays import AXES, Array
from statfem.case.node_tables import read_node_table
from statfem.case.schema.mesh import SHAPE_DIMENSIONS, MeshSpec
from statfem.case.sections import with_members
from statfem.errors import InputError, blame
from statfem.formats.meshes.read import read_draft
from statfem.mechanics.elements.analyses import ANALYSES
from statfem.mesh import generate
from statfem.mesh.assign import frame_draft, with_form
from statfem.mesh.build import finish
from statfem.mesh.draft import Draft
from statfem.mesh.members import BEAM, TRUSS
from statfem.mesh.mesh import SECTION_SET, Mesh
from statfem.mesh.patches import UNJOINED
from statfem.mesh.splitting import divided_beams, linear_members

if TYPE_CHECKING:
    from statfem.case.case import Case

_DIVISIONS = 8  # of a frame's beams, and the most for those of a file
_LONGEST = 1 / 16  # of the diameter: a file's beams are divided down to this


def generated(spec: MeshSpec) -> Mesh:
    dimension = SHAPE_DIMENSIONS[str(spec.shape)]
    cell = spec.cell or ("line", "quad", "hexahedron")[dimension - 1]
    divisions = [spec.divisions] * dimension if isinstance(spec.divisions, int) else spec.divisions
    if spec.length is not None and spec.radius is not None:
        return generate.plate_with_hole(spec.length, spec.radius, divisions or [40, 30], cell, spec.grading)
    size = np.ravel(spec.size or spec.length or [])
    return generate.grid(size.tolist(), divisions or np.ceil(20 * size / size.max()).astype(int).tolist(), cell)


def points_of(case: "Case") -> Mapping[str, Sequence[float]]:
    if not isinstance(case.spec.points, str):
        return case.spec.points or {}
    with case.at("points"), blame(path := case.file(case.spec.points)):
        table = read_node_table(path, ["name"], list(AXES))
        names, count = table.texts["name"], max(AXES.index(each) for each in table.numbers) + 1
        coordinates = np.column_stack([table.numbers.get(axis, np.full(len(names), np.nan)) for axis in AXES[:count]])
        table.refuse(np.isnan(coordinates).any(axis=1), "A coordinate is missing. Fill it in.")
        table.refuse(
            ~np.isin(np.arange(len(names)), np.unique(names, return_index=True)[1]), "Its name is taken. Rename it."
        )
        return dict(zip(names.tolist(), coordinates.tolist(), strict=True))


def mesh_of(case: "Case") -> Mesh:
    spec, given = case.spec, case.own_mesh
    if given is None and spec.mesh.shape:
        with case.at("mesh"):
            given = generated(spec.mesh)
    if given is not None and not spec.sections:
        return _as_joined(case, given if given.members else with_members(case, given))
    with case.at("mesh"):
        draft = _draft(case, given)
    if spec.sections:
        draft = _with_sections(case, draft)
    with case.at("mesh"), blame(case.file(spec.mesh.file)) if spec.mesh.file and given is None else nullcontext():
        mesh = finish(draft)
    return _as_joined(case, with_members(case, mesh))


def _draft(case: "Case", given: Mesh | None) -> Draft:
    spec = case.spec.mesh
    if given is not None:
        if given.source is None or given.members is not None:
            raise InputError("This mesh takes no further `sections`. Make or read it again.")
        return given.source
    if spec.members is None:
        return read_draft(case.file(str(spec.file)))
    if not case.spec.sections:
        raise InputError("The `members` need `sections`, which make them beams or trusses. Add those.")
    return frame_draft(case.points, {name: _paths(name, each) for name, each in spec.members.items()})


def _paths(name: str, given: list[Any]) -> list[list[str]]:
    paths = given if all(isinstance(each, list) for each in given) else [given]
    if not all(len(path) > 1 and all(isinstance(each, str) for each in path) for path in paths):
        raise InputError(f"The member '{name}' must be a path through two or more points, or a list of such paths.")
    return paths


def _with_sections(case: "Case", draft: Draft) -> Draft:
    """The elements of each section become a set."""
    spec = case.spec
    with case.at("analysis"):
        if spec.analysis == "bar":
            raise InputError("A bar takes no `sections`. Give its `area`, or use `plane_frame` or `space_frame`.")
    for index, section in enumerate(spec.sections):
        with case.at("sections", index):
            draft, chosen = with_form(draft, section.form, section.at)
            draft = replace(draft, element_sets=draft.element_sets | {SECTION_SET.format(index): chosen})
    with case.at("sections"):
        draft = linear_members(replace(draft, space=ANALYSES[spec.analysis].dimension, analysis=None))
        lengths = [
            np.linalg.norm(np.diff(draft.points[each.nodes], axis=1), axis=2)
            for each in draft.blocks
            if each.form == BEAM
        ]
        if spec.mesh.members is not None:
            if bare := [
                name for name in spec.mesh.members if not np.isin(draft.element_sets[name], _lines(draft)).all()
            ]:
                raise InputError(f"The member '{bare[0]}' has no section. Give it one.")
            return divided_beams(draft, spec.mesh.divisions or _DIVISIONS)
    longest = max((each.max(initial=0) for each in lengths), default=0) / np.linalg.norm(np.ptp(draft.points, axis=0))
    if (count := min(ceil(longest / _LONGEST - 1e-6), _DIVISIONS)) < 2 or draft.dimension > 1:
        return draft
    note = f"Each beam is divided into {count}, so that its deflection is known between its ends."
    return divided_beams(replace(draft, notes=[*draft.notes, note]), count)


def _lines(draft: Draft) -> Array:
    return np.concatenate(
        [np.arange(0), *(elements for block, elements in draft.spans() if block.form in (BEAM, TRUSS))]
    )


def _as_joined(case: "Case", mesh: Mesh) -> Mesh:
    """Pieces that share no nodes are no surprise where the case connects any."""
    spec = case.spec
    if not (spec.ties or spec.couplings or spec.equations or spec.springs):
        return mesh
    return replace(mesh, notes=tuple(note for note in mesh.notes if UNJOINED not in note))
