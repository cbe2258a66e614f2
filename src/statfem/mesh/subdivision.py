"""How each reference cell is enriched: a linear one becomes quadratic, and a quadratic one is halved."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from statfem.arrays import Array
from statfem.mesh.cells import CELLS, TETRAHEDRON, WEDGE, Cell
from statfem.mesh.members import MEMBER_FORMS, SHELL
from statfem.mesh.mesh import Block

_QUADRATIC = {"line": "line3", "triangle": "triangle6", "quad": "quad8", "tetra": "tetra10"}
_QUADRATIC |= {"wedge": "wedge15", "hexahedron": "hexahedron20"}
# The children of a simplex that touch no corner. Those of a tetrahedron surround the diagonal from node 4 to node 9.
_INNER = {"triangle6": [[3, 4, 5]], "tetra10": [[4, 9, 5, 6], [4, 9, 6, 7], [4, 9, 7, 8], [4, 9, 8, 5]]}
# The turns of a tetrahedron about its last corner, which bring each of its three diagonals there.
_TURNS = np.array([[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], [1, 2, 0, 3, 5, 6, 4, 8, 9, 7], [2, 0, 1, 3, 6, 4, 5, 9, 7, 8]])


@dataclass(frozen=True, eq=False)
class Subdivision:
    """`points` are the cell's own nodes, and then the new ones of two rounds: the children's corners, and their other
    nodes. A round gives each of its nodes the pairs (pair, 2) of earlier points that it lies midway between: the ends
    of an edge, or those of each diagonal."""

    cell: Cell  # of the children
    points: Array  # (point, reference axis)
    rounds: tuple[list[Array], list[Array]]
    children: Array  # (child, node), into `points`


@cache
def subdivision(cell: Cell, dimension: int, form: str = "") -> Subdivision:
    """Of a cell, face or edge in a mesh of that dimension. Shells are quartered. Trusses and beams, which are exact,
    stay as they are."""
    richer = CELLS["quad9" if (cell.name, dimension) == ("quad", 2) else _QUADRATIC.get(cell.name, cell.name)]
    corners = _halves(cell) if cell.order == 2 else cell.shape.corners[None]
    if form in MEMBER_FORMS:
        richer, corners = cell, _halves(CELLS[_QUADRATIC[cell.name]]) if form == SHELL else corners
    nodes = richer.linear.values(richer.nodes) @ corners
    index = {_key(point): number for number, point in enumerate(cell.nodes)}

    def add(points: Array, ends: Array) -> list[Array]:
        added = []
        for point in points:
            if _key(point) not in index:
                index[_key(point)] = len(index)
                pairs = [pair for pair in combinations(ends, 2) if _key((pair[0] + pair[1]) / 2) == _key(point)]
                added.append(np.array([[index[_key(end)] for end in pair] for pair in pairs]))
        return added

    first = [pairs for child in corners for pairs in add(child, cell.shape.corners)]
    second = [pairs for child, ends in zip(nodes, corners, strict=True) for pairs in add(child, ends)]
    children = np.array([[index[_key(point)] for point in child] for child in nodes])
    return Subdivision(richer, np.array(list(index)) / 4, (first, second), children)


def turned(block: Block, points: Array) -> Array:
    """The block's nodes, with each tetrahedron turned so that it is cut along its shortest diagonal."""
    if block.cell.shape is not TETRAHEDRON or block.cell.order == 1:
        return block.nodes
    lengths = np.linalg.norm(points[block.nodes[:, _TURNS[:, 4]]] - points[block.nodes[:, _TURNS[:, 9]]], axis=2)
    shortest = (lengths <= (1 + 1e-6) * lengths.min(axis=1, keepdims=True)).argmax(axis=1)  # ties ignore round-off
    return np.take_along_axis(block.nodes, _TURNS[shortest], axis=1)


def _halves(cell: Cell) -> Array:
    """The corners of the children: (child, corner, axis)."""
    corners = cell.shape.corners
    if cell.shape is WEDGE:  # two layers of a triangle's children
        triangles = _halves(cell.face_kinds[0].cell)
        return np.array([[[*xy, z] for z in (low, low + 1) for xy in each] for low in (-1, 0) for each in triangles])
    return np.array([*((corners + corner) / 2 for corner in corners), *cell.nodes[_INNER.get(cell.name, [])]])


def _key(point: Array) -> tuple[int, ...]:
    return tuple(round(4 * each) for each in point.tolist())
