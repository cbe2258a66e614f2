"""VTK's unstructured grid, as both its XML and its legacy files hold it, and which of our cells it has."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.meshes.arrays import apply_arrays
from statfem.mesh.cells import CELLS
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import Block

PIXEL, QUAD, VOXEL, HEXAHEDRON = 8, 9, 11, 12
# The cells that each type can be; the number of nodes decides. From 68 on they are Lagrange cells.
_TYPES = {
    1: ["vertex"], 2: ["vertex"], 3: ["line"], 4: ["line"], 5: ["triangle"], 7: ["triangle", "quad"],
    PIXEL: ["quad"], QUAD: ["quad"], 10: ["tetra"], VOXEL: ["hexahedron"], HEXAHEDRON: ["hexahedron"],
    21: ["line3"], 22: ["triangle6"], 23: ["quad8"], 24: ["tetra10"], 25: ["hexahedron20"], 28: ["quad9"],
    68: ["line", "line3"], 69: ["triangle", "triangle6"], 70: ["quad", "quad9"], 71: ["tetra", "tetra10"],
    72: ["hexahedron"], 13: ["wedge"], 26: ["wedge15"], 73: ["wedge"],
}  # fmt: skip
_ORDER = {PIXEL: [0, 1, 3, 2], VOXEL: [0, 1, 3, 2, 4, 5, 7, 6]}
_NAMES = {
    2: "poly-vertex", 4: "polyline", 6: "triangle strip", 7: "polygon", 13: "wedge", 14: "pyramid", 26: "wedge15",
    27: "pyramid13", 29: "hexahedron27", 32: "wedge18", 34: "triangle7", 35: "line4", 42: "polyhedron",
    68: "Lagrange curve", 69: "Lagrange triangle", 70: "Lagrange quadrilateral", 71: "Lagrange tetrahedron",
    72: "Lagrange hexahedron", 73: "Lagrange wedge",
}  # fmt: skip
REMESH = (
    "Mesh with triangles, quadrilaterals, tetrahedra, wedges (of 6 or 15 nodes) or bricks (of 8 or 20 nodes), "
    "of order 1 or 2."
)


@dataclass(frozen=True)
class Grid:
    points: Array  # (point, axis)
    connectivity: Array  # the nodes of all cells in a row
    sizes: Array  # (cell,): how many of them each has
    types: Array  # (cell,)
    at_points: dict[str, Array]
    in_cells: dict[str, Array]


def check_types(types: Array) -> None:
    for code in np.unique(types).tolist():
        if code not in _TYPES:
            raise InputError(f"Cells of {_describe(code)} are not supported. {REMESH}")


def _describe(code: int) -> str:
    return f"the type '{_NAMES[code]}'" if code in _NAMES else f"VTK's type {code}"


def grid_draft(grid: Grid) -> Draft:
    """Cells keep their position in the file as their number, unless an array gives another."""
    own = np.flatnonzero(grid.in_cells.get("vtkGhostType", np.zeros(len(grid.types))).ravel() % 2 == 0)
    check_types(grid.types[own])
    starts, kinds = np.cumsum(grid.sizes) - grid.sizes, grid.sizes[own] * 256 + grid.types[own]
    blocks, origins = [], [np.arange(0)]
    for first in np.sort(np.unique(kinds, return_index=True)[1]):
        rows = own[kinds == kinds[first]]
        code, size = int(grid.types[rows[0]]), int(grid.sizes[rows[0]])
        cell = next((CELLS[name] for name in _TYPES[code] if len(CELLS[name].nodes) == size), None)
        if cell is None:
            raise InputError(f"Cells of {_describe(code)} with {size} nodes are not supported. {REMESH}")
        blocks.append(Block(cell, grid.connectivity[starts[rows, None] + _ORDER.get(code, np.arange(size))]))
        origins.append(rows)
    order = np.concatenate(origins)
    draft = Draft(grid.points, blocks, element_ids=order + 1, wedges_either_way=True)
    if len(own) < len(grid.types):
        draft.notes.append(f"{len(grid.types) - len(own)} ghost cells, which copy other cells, are left out.")
    apply_arrays(draft, grid.at_points, {name: values[order] for name, values in grid.in_cells.items()})
    return draft
