"""The thickness of each element, from the sections and nodal thicknesses of an Abaqus or CalculiX input file."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.formats.meshes.abaqus_bodies import Body
from statfem.formats.meshes.abaqus_deck import Keyword, numbers
from statfem.formats.meshes.abaqus_sets import Sets
from statfem.mesh.draft import Draft
from statfem.mesh.members import SHELL
from statfem.mesh.mesh import WARNING


@dataclass(frozen=True)
class Sections:
    assigned: Array  # (element,): whether it has a section
    thickness: Array  # (element,): NaN where none is given


def read_sections(bodies: list[Body], sets: Sets, draft: Draft) -> Sections:
    assigned, nodal = np.zeros((2, draft.element_count), dtype=bool)
    thickness = np.full(draft.element_count, np.nan)
    for body in bodies:
        keywords = body.named("SOLIDSECTION", "MEMBRANESECTION", "SHELLSECTION")
        for keyword in keywords:
            name = keyword.required("ELSET")
            if len(keywords) == 1 and not sets.defines(body, "element", name) and "." not in name:
                draft.notes.append(
                    f"The only section names the set '{name}', which is not defined; it is applied to the whole part."
                )
                rows = body.first_element + np.arange(len(body.element_ids))
            else:
                rows = sets.by_name(body, "element", name, keyword.place)
            assigned[rows], nodal[rows] = True, "NODALTHICKNESS" in keyword.options
            for place, cells in list(keyword.rows())[:1]:
                thickness[rows] = _thickness(cells[0], place)
    _note_unassigned(assigned, draft)
    if draft.dimension < 3 or any(block.form == SHELL for block in draft.blocks):
        at_nodes = np.full(len(draft.points), np.nan)
        for body in bodies:
            for keyword in body.named("NODALTHICKNESS"):
                _set_nodal(at_nodes, keyword, body, sets)
        if nodal.any():
            thickness[nodal] = _means(at_nodes, nodal, draft)
        elif np.isfinite(at_nodes).any():
            draft.notes.append(
                f"{WARNING}*NODAL THICKNESS is not used, because no section has the parameter NODAL THICKNESS. "
                "Add that, or give the thickness in the case."
            )
    return Sections(assigned, thickness)


def _note_unassigned(assigned: Array, draft: Draft) -> None:
    top = draft.dimension
    own = (rows for block, rows in draft.spans() if block.cell.dimension == top and not block.is_member)
    cells = np.concatenate([np.arange(0), *own])
    if assigned[cells].any() and len(bare := cells[~assigned[cells]]):
        draft.notes.append(
            f"{WARNING}Elements {listing(draft.element_labels[bare].tolist())} have no section, though others have. "
            "They carry load here all the same. Give them a section, or remove them."
        )


def _thickness(cell: str, place: str) -> float:
    if (thickness := numbers([cell], place)[0]) < 0:
        raise InputError(f"{place}: The thickness is negative. Correct it.")
    return thickness or np.nan


def _set_nodal(at_nodes: Array, keyword: Keyword, body: Body, sets: Sets) -> None:
    """Later lines replace earlier ones."""
    row_of = dict(zip(body.node_ids.tolist(), body.rows("node", body.node_ids).tolist(), strict=True))
    for place, cells in keyword.rows():
        if len(cells) < 2:
            raise InputError(f"{place}: Expected a node or a set, and its thickness. Correct the line.")
        row = row_of.get(int(cells[0])) if cells[0].isdecimal() else None
        at_nodes[sets.members(body, "node", [(place, cells[0])]) if row is None else row] = _thickness(cells[1], place)


def _means(at_nodes: Array, chosen: Array, draft: Draft) -> Array:
    """The mean over each chosen element. A midside node without a value takes that of the corners."""
    means, spread = np.full((2, draft.element_count), np.nan)
    for block, elements in draft.spans():
        cell, given = block.cell, at_nodes[block.nodes]
        values = np.where(np.isnan(given), given[:, : cell.corner_count] @ cell.linear.values(cell.nodes).T, given)
        points, weights = cell.quadrature
        means[elements] = values @ (weights @ cell.values(points)) / weights.sum()
        spread[elements] = np.ptp(values, axis=1) / values.max(axis=1)
    if (lacking := chosen & ~(means > 0)).any():
        raise InputError(
            f"The section of elements {listing(draft.element_labels[lacking].tolist())} asks for NODAL THICKNESS, "
            "but not all their nodes have one. Give it under *NODAL THICKNESS."
        )
    if (most := spread[chosen].max()) > 1e-9:
        draft.notes.append(
            f"{WARNING}The nodal thickness varies by up to {100 * most:.2g}% within a cell, but each cell takes its "
            "mean. Refine the mesh where that matters."
        )
    return means[chosen]
