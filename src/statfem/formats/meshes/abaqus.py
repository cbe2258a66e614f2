"""Read the mesh of an Abaqus or CalculiX input file: parts, placed instances, sets, surfaces and sections.

meshio is not used: it exits on plane elements, and silently drops placements, surfaces and thicknesses.
"""

from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, listing
from statfem.formats.meshes.abaqus_bodies import Body, add_elements, add_nodes, split_bodies
from statfem.formats.meshes.abaqus_deck import Deck, Keyword
from statfem.formats.meshes.abaqus_elements import ElementType, element_type
from statfem.formats.meshes.abaqus_keywords import NOT_READ, WRITE_OUT, check_keyword
from statfem.formats.meshes.abaqus_sections import read_sections
from statfem.formats.meshes.abaqus_sets import Sets
from statfem.mesh.draft import Draft


def read_abaqus(path: Path) -> Draft:
    deck = Deck(path)
    _check(deck.keywords)
    draft, bodies = Draft(np.zeros((0, 3)), [], notes=deck.notes), split_bodies(deck.keywords)
    for body in bodies:
        add_nodes(body, draft)
        add_elements(body, draft)
    _number(bodies, draft)
    sets = Sets(bodies, draft)
    sections = read_sections(bodies, sets, draft)
    draft.thickness = sections.thickness
    sets.fill_draft()
    for body in bodies:
        if body.name and len(body.element_ids):
            draft.element_sets.setdefault(body.name, body.first_element + np.arange(len(body.element_ids)))
    if draft.blocks:
        draft.analysis = _analysis([kind for body in bodies for kind in body.types], sections.assigned, draft)
    if ignored := list(dict.fromkeys(NOT_READ[each.name] for each in deck.keywords if each.name in NOT_READ)):
        draft.notes.append(f"The file's {listing(ignored)} are not read; the case gives them.")
    draft.notes = list(dict.fromkeys(draft.notes))  # each instance of a part repeats them
    return draft


def _check(keywords: list[Keyword]) -> None:
    """In the file's order, so that a shell is refused as an element before its section is."""
    for keyword in keywords:
        with blame(keyword.place):
            check_keyword(keyword.name, keyword.written, keyword.options)
            if keyword.name == "SYSTEM" and keyword.lines:
                raise InputError(f"*SYSTEM is not supported. {WRITE_OUT}.")
        if keyword.name == "ELEMENT" and keyword.lines:
            element_type(keyword.required("TYPE"), keyword.place)


def _number(bodies: list[Body], draft: Draft) -> None:
    largest = max(max(body.node_ids.max(initial=0), body.element_ids.max(initial=0)) for body in bodies)
    step = 10 ** len(str(largest))
    draft.node_ids = np.concatenate([body.node_ids + step * k for k, body in enumerate(bodies)])
    draft.element_ids = np.concatenate([body.element_ids + step * k for k, body in enumerate(bodies)])
    if (filled := sum(1 for body in bodies if len(body.element_ids))) > 1:
        draft.notes.append(
            f"The {filled} instances share no nodes, so they are not joined. "
            f"The numbers of each one's nodes and cells are raised by {step} over the last one's."
        )


def _analysis(types: list[ElementType], sectioned: Array, draft: Draft) -> str:
    dimension = draft.dimension
    for (block, elements), kind in zip(draft.spans(), types, strict=True):
        # Without a section, such elements only mark sets, as in files from Gmsh.
        if kind.cell.dimension < dimension and sectioned[elements].any():
            raise InputError(
                f"The {kind.name} elements are trusses or skins on a {dimension}D part, which is not supported. "
                f"Remove them."
            )
        if kind.is_membrane and dimension == 2:
            extent = np.ptp(draft.points[block.nodes.ravel()], axis=0)
            if extent[2] > 1e-8 * np.linalg.norm(extent):
                raise InputError(
                    f"The element type {kind.name} is a membrane, which is supported only flat in the x-y plane. "
                    "Put it there, or mesh with solid elements."
                )
    own = list(dict.fromkeys(each for each in types if each.cell.dimension == dimension))
    if len({each.analysis for each in own}) > 1:
        raise InputError("Plane-stress and plane-strain elements are mixed, which is not supported. Use one kind.")
    for kind in own:
        if kind.is_membrane:
            draft.notes.append(f"The flat {kind.name} membranes are read as plane '{kind.cell.name}' cells.")
        if kind.difference:
            draft.notes.append(
                f"{kind.name} has {kind.difference}. Here it is a fully integrated '{kind.cell.name}', which is "
                f"stiffer."
            )
    return own[0].analysis
