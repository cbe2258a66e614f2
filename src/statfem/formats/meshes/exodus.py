"""Read Exodus II files, with their blocks, node sets, side sets and numbers.

meshio is not used: it drops side sets, blocks' names and unnamed sets, and misorders quadratic bricks and wedges.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.meshes.foreign import reading
from statfem.formats.meshes.vtk_grid import REMESH
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import WARNING, Block
from statfem.text import decode, read_bytes

# By the letters of a type's name. The number of nodes decides.
_TYPES = {
    "SPHERE|CIRCLE": ["vertex"],
    "BAR|BEAM|TRUSS|EDGE": ["line", "line3"],
    "TRI|TRIANGLE|TRISHELL": ["triangle", "triangle6"],
    "QUAD|QUADRILATERAL|SHELL": ["quad", "quad8", "quad9"],
    "TET|TETRA|TETRAHEDRON": ["tetra", "tetra10"],
    "WEDGE": ["wedge", "wedge15"],
    "HEX|HEXAHEDRON": ["hexahedron", "hexahedron20"],
}
_AXES = ("coordx", "coordy", "coordz")
# Exodus lists the upright edges before the top's.
_TO_VTK = {
    "wedge15": ("fifteen-node wedges", [*range(9), 12, 13, 14, 9, 10, 11]),
    "hexahedron20": ("twenty-node bricks", [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]),
}
# Ours for each of its sides, by the count of corners.
_SOLID_SIDES = {4: [1, 2, 3, 0], 6: [2, 3, 4, 0, 1], 8: [2, 3, 4, 5, 0, 1]}


@dataclass(frozen=True)
class _Entity:
    position: int  # from 1, as in the names of its variables
    name: str


def read_exodus(path: Path) -> Draft:
    import netCDF4  # slow to import

    content = read_bytes(path)
    # From memory, because on disk the missing end of a file reads as zeros.
    with reading("Exodus mesh"), netCDF4.Dataset("mesh", memory=content) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        variables = file.variables
        axes = (
            variables["coord"][:]
            if "coord" in variables
            else [variables[each][:] for each in _AXES if each in variables]
        )
        draft = Draft(np.array(axes, dtype=float).T, [])
        kinds = _add_blocks(variables, draft)
        for each in _entities(variables, "ns", "node_ns", "nodeset"):
            draft.node_sets[each.name] = _integers(variables[f"node_ns{each.position}"]) - 1
        side_sets = {}
        for each in _entities(variables, "ss", "elem_ss", "sideset"):
            elements, sides = (_integers(variables[f"{part}_ss{each.position}"]) - 1 for part in ("elem", "side"))
            side_sets[each.name] = np.column_stack([elements, sides])
        _check_triangle_sides(draft, kinds, side_sets)
        draft.surfaces = {name: _surface(draft, kinds, name, rows) for name, rows in side_sets.items()}
        if "node_num_map" in variables:
            draft.node_ids = _integers(variables["node_num_map"]).reshape(len(draft.points))
        if "elem_num_map" in variables:
            draft.element_ids = _integers(variables["elem_num_map"]).reshape(draft.element_count)
    return draft


def _integers(variable: Any) -> Array:
    return np.asarray(variable[:], dtype=np.int64)


def _entities(variables: Any, prefix: str, stem: str, kind: str) -> list[_Entity]:
    """The blocks or sets that hold anything. One without a name is called by its kind and number."""
    entities = []
    for position in sorted(int(match[1]) for key in variables if (match := re.fullmatch(rf"{stem}(\d+)", key))):
        names, ids = variables.get(f"{prefix}_names"), variables.get(f"{prefix}_prop1")
        name = "" if names is None else decode(names[position - 1].tobytes().partition(b"\0")[0]).strip()
        entities.append(_Entity(position, name or f"{kind}_{position if ids is None else ids[position - 1]}"))
    return entities


def _add_blocks(variables: Any, draft: Draft) -> list[str]:
    """Returns the type of each block."""
    kinds = []
    for each in _entities(variables, "eb", "connect", "block"):
        variable = variables[f"connect{each.position}"]
        kind, nodes = variable.elem_type.strip().upper(), _integers(variable) - 1
        cell = _cell(kind, nodes.shape[1])
        draft.element_sets[each.name] = np.concatenate(
            [draft.element_sets.get(each.name, np.arange(0)), draft.element_count + np.arange(len(nodes))]
        )
        draft.blocks.append(Block(cell, _reordered(cell, nodes, draft) if cell.name in _TO_VTK else nodes))
        kinds.append(kind)
    for kind, cell in dict(zip(kinds, (block.cell for block in draft.blocks), strict=True)).items():
        if cell.dimension < draft.dimension:
            draft.notes.append(
                f"The {kind} elements only mark sets on the {draft.dimension}D part. They carry no load."
            )
        elif re.search("SHELL|BEAM", kind):
            draft.notes.append(
                f"The {kind} elements are read as '{cell.name}' cells, with no stiffness against bending."
            )
    return kinds


def _cell(kind: str, size: int) -> Cell:
    for pattern, names in _TYPES.items():
        for name in names:
            if re.fullmatch(rf"({pattern})\d*", kind) and len(CELLS[name].nodes) == size:
                return CELLS[name]
    raise InputError(f"Cells of the type '{kind}' with {size} nodes are not supported. {REMESH}")


def _reordered(cell: Cell, nodes: Array, draft: Draft) -> Array:
    """meshio writes VTK's order into Exodus files. Only the right order puts midside nodes on their edges."""
    what, order = _TO_VTK[cell.name]

    def offset(sample: Array) -> float:
        points = draft.points[sample[:, cell.edges]]
        return float(np.abs(points[:, :, :2].mean(axis=2) - points[:, :, 2]).sum())

    if offset(nodes[:100]) < offset(nodes[:100, order]):
        draft.notes.append(f"The {what} have VTK's order of nodes, not that of Exodus, and are read so.")
        return nodes
    return nodes[:, order]


def _is_triangle_in_space(cell: Cell, draft: Draft) -> bool:
    return cell.dimension == 2 and cell.shape.simplex and draft.points.shape[1] == 3


def _check_triangle_sides(draft: Draft, kinds: list[str], side_sets: dict[str, Array]) -> None:
    """Exodus numbers the edges of a triangle in space 3 to 5, but some writers 1 to 3. Only a 4 or 5 tells."""
    rows = np.concatenate([np.zeros((0, 2), dtype=np.int64), *side_sets.values()])
    for (block, elements), kind in zip(draft.spans(), kinds, strict=True):
        sides = 1 + rows[np.isin(rows[:, 0], elements), 1]
        if "SHELL" in kind or not _is_triangle_in_space(block.cell, draft) or not len(sides) or sides.max() > 3:
            continue
        remedy = "Export the mesh with two coordinates, or use node sets"
        if sides.min() < 3:
            raise InputError(
                f"The sides 1 and 2 of {kind} elements with three coordinates may be their top and bottom, or edges. "
                f"{remedy}."
            )
        note = (
            f"{WARNING}Side 3 of the {kind} elements is read as their first edge, as Exodus defines it for three "
            f"coordinates. Some writers mean the third. {remedy}."
        )
        if note not in draft.notes:
            draft.notes.append(note)


def _surface(draft: Draft, kinds: list[str], name: str, rows: Array) -> Array:
    """Rows (element, side) with our numbers of the sides."""
    ours = np.full(len(rows), -1)
    for (block, elements), kind in zip(draft.spans(), kinds, strict=True):
        cell = block.cell
        sides = _SOLID_SIDES[cell.corner_count] if cell.dimension == 3 else list(range(len(cell.shape.sides)))
        # A shell's first two sides are its top and bottom. A triangle in space counts as a shell.
        if "SHELL" in kind or _is_triangle_in_space(cell, draft):
            sides = [-1, -1, *sides]
        here = np.isin(rows[:, 0], elements) & (rows[:, 1] >= 0) & (rows[:, 1] < len(sides))
        ours[here] = np.array(sides, dtype=int)[rows[here, 1]]
    if (ours < 0).any():
        raise InputError(f"The side set '{name}' holds sides that bound no cell, such as a shell's top. Remove it.")
    return np.column_stack([rows[:, 0], ours])
