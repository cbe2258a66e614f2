"""Read the mesh of an Abaqus or CalculiX input file: parts, placed instances, sets, surfaces and sections.

meshio is not used: it exits on plane elements, and silently drops placements, surfaces and thicknesses.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, listing
from statfem.formats.meshes.abaqus_bodies import Body, add_elements, add_nodes, split_bodies
from statfem.formats.meshes.abaqus_deck import Deck, Keyword
from statfem.formats.meshes.abaqus_elements import ElementType, element_type
from statfem.formats.meshes.abaqus_hourglass import without_hourglass_modes
from statfem.formats.meshes.abaqus_keywords import IMPORT_IT, NOT_READ, WRITE_OUT, check_keyword
from statfem.formats.meshes.abaqus_sections import read_sections
from statfem.formats.meshes.abaqus_sets import Sets
from statfem.mesh.draft import Draft
from statfem.mesh.members import TRUSS


def read_abaqus(path: Path) -> Draft:
    deck = Deck(path)
    deck.require_nodes()
    _check(deck.keywords)
    draft, bodies, sets = assemble(deck)
    sections = read_sections(bodies, sets, draft)
    draft.thickness = sections.thickness
    if draft.blocks:
        types = [kind for body in bodies for kind in body.types]
        _mark_trusses(types, sections.assigned, draft)
        draft.analysis = _analysis(types, sections.assigned, draft)
    if ignored := list(dict.fromkeys(NOT_READ[each.name] for each in deck.keywords if each.name in NOT_READ)):
        draft.notes.append(f"The file's {listing(ignored)} are not read; the case gives them.")
    draft.notes = list(dict.fromkeys(draft.notes))  # each instance of a part repeats them
    return without_hourglass_modes(draft)


def assemble(deck: Deck) -> tuple[Draft, list[Body], Sets]:
    """The nodes, elements and sets of all instances."""
    draft, bodies = Draft(np.zeros((0, 3)), [], notes=deck.notes), split_bodies(deck.keywords)
    for body in bodies:
        add_nodes(body, draft)
        add_elements(body, draft, bodies[:-1] if body is bodies[-1] else [])
    _number(bodies, draft)
    sets = Sets(bodies, draft)
    sets.fill_draft()
    for body in bodies:
        if body.name and len(body.element_ids):
            draft.element_sets.setdefault(body.name, body.first_element + np.arange(len(body.element_ids)))
    return draft, bodies, sets


def _check(keywords: list[Keyword]) -> None:
    """In the file's order, so that an element is refused before its section is."""
    for keyword in keywords:
        with blame(keyword.place):
            check_keyword(keyword.name, keyword.written, keyword.options)
            if keyword.name == "SYSTEM" and keyword.lines:
                raise InputError(f"*SYSTEM is not supported. {WRITE_OUT}.")
        if keyword.name == "ELEMENT" and keyword.lines:
            kind = element_type(keyword.required("TYPE"), keyword.place)
            if kind.is_connector:
                raise InputError(f"{keyword.place}: The element type {kind.name} is a spring or coupling. {IMPORT_IT}.")


def _mark_trusses(types: list[ElementType], sectioned: Array, draft: Draft) -> None:
    """Alone along x they are a bar. Beside other cells, those without a section only mark sets, as Gmsh's do."""
    extent = np.ptp(draft.points, axis=0)
    if all(kind.is_truss for kind in types) and (extent[1:] <= 1e-8 * np.linalg.norm(extent)).all():
        return
    draft.blocks = [
        replace(block, form=TRUSS) if kind.is_truss and sectioned[elements].any() else block
        for (block, elements), kind in zip(draft.spans(), types, strict=True)
    ]


def _number(bodies: list[Body], draft: Draft) -> None:
    largest = max(max(body.node_ids.max(initial=0), body.element_ids.max(initial=0)) for body in bodies)
    step = 10 ** len(str(largest))
    draft.node_ids = np.concatenate([body.node_ids + step * k for k, body in enumerate(bodies)])
    draft.element_ids = np.concatenate([body.element_ids + step * k for k, body in enumerate(bodies)])
    if (filled := sum(1 for body in bodies if not all(kind.is_connector for kind in body.types))) > 1:
        draft.notes.append(
            f"The {filled} instances share no nodes, so they are not joined. "
            f"The numbers of each one's nodes and cells are raised by {step} over the last one's."
        )


def _analysis(types: list[ElementType], sectioned: Array, draft: Draft) -> str | None:
    dimension = draft.dimension
    for (block, elements), kind in zip(draft.spans(), types, strict=True):
        # Without a section, such elements only mark sets, as in files from Gmsh.
        if kind.cell.dimension < dimension and not block.is_member and sectioned[elements].any():
            raise InputError(
                f"The {kind.name} elements are skins on a {dimension}D part, which is not supported. Make them shells."
            )
        if kind.is_membrane and dimension == 2:
            extent = np.ptp(draft.points[block.nodes.ravel()], axis=0)
            if extent[2] > 1e-8 * np.linalg.norm(extent):
                raise InputError(
                    f"The element type {kind.name} is a membrane, which is supported only flat in the x-y plane. "
                    "Put it there, or mesh with solid elements."
                )
    solids = (kind for kind, block in zip(types, draft.blocks, strict=True) if not block.is_member)
    own = list(dict.fromkeys(each for each in solids if each.cell.dimension == dimension))
    if len({each.analysis for each in own}) > 1:
        raise InputError("Plane-stress and plane-strain elements are mixed, which is not supported. Use one kind.")
    for kind in own:
        if kind.is_membrane:
            draft.notes.append(f"The flat {kind.name} membranes are read as plane '{kind.cell.name}' cells.")
        if kind.difference:
            cell = f"'{kind.cell.name}' without that" if kind.form else f"fully integrated '{kind.cell.name}'"
            draft.notes.append(f"{kind.name} has {kind.difference}. Here it is a {cell}, which is stiffer.")
    return own[0].analysis if own else None
