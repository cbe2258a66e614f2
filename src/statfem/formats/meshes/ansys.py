"""Read the mesh of an Ansys archive, as CDWRITE writes it, with its components as sets."""

from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.formats.meshes.ansys_blocks import Blocks, read_blocks
from statfem.formats.meshes.ansys_commands import Commands, ElementType, read_commands
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.draft import Draft, rows_of
from statfem.mesh.mesh import WARNING, Block
from statfem.text import decode, read_bytes

# Their nodes are in VTK's order.
_CELLS = {
    2: "triangle6", 42: "quad", 182: "quad", 82: "quad8", 183: "quad8", 45: "hexahedron", 185: "hexahedron",
    95: "hexahedron20", 186: "hexahedron20", 92: "tetra10", 187: "tetra10", 285: "tetra",
}  # fmt: skip
_WITHOUT_STIFFNESS = (153, 154, 156, 200, 201)  # they carry loads, or only guide the mesher
_REFUSED = {
    "a shell": (28, 41, 43, 61, 63, 91, 93, 99, 181, 190, 208, 209, 281),
    "a beam, pipe or link": (1, 3, 4, 8, 10, 16, 18, 23, 24, 44, 54, 180, 188, 189, 288, 289, 290),
    "a contact element": tuple(range(169, 179)),
    "a spring, mass or coupling": (14, 21, 27, 37, 39, 40, 50, 179, 184, 214, 250),
    "axisymmetric": (25, 83, 272, 273),
}
_PLANE = {0: "plane_stress", 2: "plane_strain", 3: "plane_stress"}  # by key option 3
_WITH_THICKNESS = 3
_TYPE, _CONSTANTS, _DEAD, _NUMBER, _NODES = 1, 2, 5, 8, 10  # places in an element's record


def read_ansys(path: Path) -> Draft:
    text = decode(read_bytes(path))
    geometry, _, mesh = text.partition("\n:CDWRITE")  # a combined archive opens with the solid model, as IGES
    if mesh:
        text = "\n" * (geometry.count("\n") + 1) + "!" + mesh
    commands = read_commands(text)
    if not commands.nodes.ids or not commands.element_rows:
        raise InputError(
            "There is no NBLOCK, or no EBLOCK of solids. Write the mesh with CDWRITE, in the blocked form."
        )
    blocks = read_blocks(text[: commands.end])
    if commands.element_rows != np.where(blocks.sizes > 18, 2, 1).sum():
        raise InputError("Not all nodes and elements could be read. Write the mesh with CDWRITE, as one block of each.")
    if (blocks.sizes <= _NODES).any():
        raise InputError("An element has no nodes. The file may be cut off: export it again.")
    draft = Draft(np.array(commands.nodes.points), [], np.array(commands.nodes.ids), notes=commands.notes)
    if commands.has_other_blocks:
        for kind in commands.types.values():
            _cell(kind)
        draft.notes.append("The element blocks that are not marked SOLID, which carry loads, are left out.")
    skipped = _add_elements(draft, blocks, commands)
    for name, ids in blocks.node_components.items():
        draft.node_sets[name] = rows_of(draft.node_labels, ids.astype(np.int64), "node")
    for name, ids in blocks.element_components.items():
        known = np.isin(ids, draft.element_labels) if commands.has_other_blocks else ~np.isin(ids, skipped)
        draft.element_sets[name] = rows_of(draft.element_labels, ids[known].astype(np.int64), "element")
    if selected := sorted(commands.selected_components):
        for sets in (draft.node_sets, draft.element_sets):
            for name in sets.keys() & selected:
                del sets[name]
        draft.notes.append(
            f"The components {listing(selected)} are made by CM or CMGRP, which are not evaluated, and are left out. "
            "To use them, write the mesh with CDWRITE, or give coordinates."
        )
    if commands.nodes.has_local_axes:
        commands.not_read.append("local axes of nodes")
    if commands.not_read:
        draft.notes.append(
            f"The file's {listing(list(dict.fromkeys(commands.not_read)))} are not read; the case gives them."
        )
    return draft


def _add_elements(draft: Draft, blocks: Blocks, commands: Commands) -> Array:
    """Returns the numbers of the elements that are left out."""
    starts = np.cumsum(blocks.sizes) - blocks.sizes
    types, numbers = blocks.records[starts + _TYPE], blocks.records[starts + _NUMBER]
    if (dead := blocks.records[starts + _DEAD] != 0).any():
        raise InputError(f"Elements {listing(numbers[dead].tolist())} are killed. Export only those that carry load.")
    constants = blocks.constants | commands.constants
    kept, thickness, used = [np.arange(0)], [np.zeros(0)], []
    for own in np.unique(types).tolist():
        if own not in commands.types:
            raise InputError(f"The element type {own} is used but not defined. Add its ET command.")
        kind, rows = commands.types[own], np.flatnonzero(types == own)
        if (cell := _cell(kind)) is None:
            draft.notes.append(
                f"{len(rows)} elements of Ansys's type {kind.number} have no stiffness, and are left out."
            )
            continue
        draft.blocks.append(_block(cell, blocks, starts[rows], blocks.sizes[rows], draft))
        thickness.append(np.full(len(rows), np.nan))
        if cell.dimension == 2 and kind.options.get(3) == _WITH_THICKNESS:
            given = np.array([constants.get(each, 0.0) for each in blocks.records[starts[rows] + _CONSTANTS].tolist()])
            thickness[-1] = np.where(given > 0, given, np.nan)
            if not (given > 0).all():
                draft.notes.append(f"{WARNING}Some elements ask for a thickness, but their real constants give none.")
        kept.append(rows)
        used.append(kind)
    order = np.concatenate(kept)
    draft.element_ids, draft.thickness = numbers[order], np.concatenate(thickness)
    rows_of(numbers, np.arange(0), "element")  # refuses numbers that are defined twice
    if used:
        draft.analysis = _analysis(used, draft)
    return np.delete(numbers, order)


def _block(cell: Cell, blocks: Blocks, starts: Array, sizes: Array, draft: Draft) -> Block:
    """A dropped midside node is a zero, or is missing from the end of the record."""
    places = _NODES + np.arange(len(cell.nodes))
    nodes = np.where(places < sizes[:, None], blocks.records.take(starts[:, None] + places, mode="clip"), 0)
    if cell.order == 2 and not nodes[:, cell.corner_count :].any():
        cell, nodes = cell.linear, nodes[:, : cell.corner_count]
        draft.notes.append(
            f"{len(nodes)} quadratic elements have no midside nodes, and are read as '{cell.name}' cells."
        )
    if not nodes.all():
        lacking = listing(blocks.records[starts[~nodes.all(axis=1)] + _NUMBER].tolist())
        raise InputError(f"Elements {lacking} lack some of their nodes. Mesh with all midside nodes kept.")
    return Block(cell, rows_of(draft.node_labels, nodes.ravel(), "node").reshape(nodes.shape))


def _cell(kind: ElementType) -> Cell | None:
    """None for an element without stiffness."""
    if kind.number in _WITHOUT_STIFFNESS:
        return None
    what = next((what for what, numbers in _REFUSED.items() if kind.number in numbers), "")
    if kind.number in _CELLS:
        cell, option = CELLS[_CELLS[kind.number]], kind.options.get(3, 0)
        if cell.dimension == 2 and option not in _PLANE:
            what = "axisymmetric" if option in (1, 6) else "in generalised plane strain"
        elif kind.number in (185, 186) and option:
            what = "layered"
        else:
            return CELLS["triangle6"] if kind.number == 183 and kind.options.get(1) == 1 else cell
    raise InputError(
        f"Ansys's element type {kind.number}{f' is {what}, which' if what else ''} is not supported. "
        "Mesh with PLANE182, PLANE183, SOLID185, SOLID186 or SOLID187."
    )


def _analysis(used: list[ElementType], draft: Draft) -> str:
    analyses = {
        "solid" if block.cell.dimension == 3 else _PLANE[kind.options.get(3, 0)]
        for kind, block in zip(used, draft.blocks, strict=True)
    }
    if len(analyses) > 1:
        raise InputError(f"Elements for {listing(sorted(analyses))} are mixed, which is not supported. Use one kind.")
    if special := sorted({kind.number for kind in used} - {2, 92, 187}):
        draft.notes.append(
            f"Elements of Ansys's type {listing(special)} are plain, fully integrated cells here, whatever their key "
            "options. They may be stiffer than in Ansys."
        )
    return analyses.pop()
