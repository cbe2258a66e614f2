"""Triangles, tetrahedra and wedges that a file stores as quadrilaterals and bricks with repeated nodes."""

from dataclasses import dataclass, replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.mesh.cells import CELLS, WEDGE, Cell
from statfem.mesh.draft import ALL_FREE_SIDES, Draft
from statfem.mesh.mesh import Block

# By the number of corners that are left.
_REDUCED = {
    "quad": {3: "triangle"},
    "quad8": {3: "triangle6"},
    "hexahedron": {4: "tetra", 6: "wedge"},
    "hexahedron20": {4: "tetra10", 6: "wedge15"},
}
_VANISHED = -2  # as a side: one that has collapsed to an edge or a point


@dataclass(frozen=True)
class _Reduction:
    cell: Cell
    columns: list[int]  # the old node for each new one
    sides: Array  # the new side for each old one


def reduce_collapsed(draft: Draft) -> Draft:
    """Replace each such element by the cell that it forms. Any other repetition stays, to be refused as degenerate."""
    blocks, origins, surfaces, count = [], [], dict(draft.surfaces), 0
    for block, elements in draft.spans():
        kept = np.ones(len(block), dtype=bool)
        reduced = []
        for pattern, rows in _patterns(block):
            if reduction := _reduction(block.cell, pattern):
                kept[rows] = False
                form = block.form if block.is_member else ""
                reduced.append((Block(reduction.cell, block.nodes[rows][:, reduction.columns], form), elements[rows]))
                surfaces = {name: _renumbered(each, elements[rows], reduction) for name, each in surfaces.items()}
                count += len(rows)
            elif block.cell.dimension == 3 and len(set(pattern[:8])) == 5:
                raise InputError(
                    f"Cells {listing(draft.element_labels[elements[rows]].tolist())} are degenerate: bricks collapsed "
                    "to pyramids, which are not supported. Mesh with tetrahedra, wedges or whole bricks."
                )
        for part, origin in [(replace(block, nodes=block.nodes[kept]) if reduced else block, elements[kept]), *reduced]:
            blocks.append(part)
            origins.append(origin)
    if not count:
        return draft
    old = np.concatenate(origins)
    new = np.argsort(old)
    note = (
        f"{count} quadrilaterals or bricks with repeated nodes are read as the triangles, tetrahedra or wedges "
        "they form."
    )
    return replace(
        draft,
        blocks=blocks,
        element_ids=draft.element_labels[old],
        element_sets={name: new[members] for name, members in draft.element_sets.items()},
        surfaces={name: np.column_stack([new[each[:, 0]], each[:, 1]]) for name, each in surfaces.items()},
        thickness=None if draft.thickness is None else draft.thickness[old],
        notes=[*draft.notes, note],
    )


def _patterns(block: Block) -> list[tuple[list[int], Array]]:
    """Each way in which rows repeat nodes, as the first column that holds each column's node, with those rows."""
    if block.cell.name not in _REDUCED:
        return []
    corners = np.sort(block.nodes[:, : block.cell.corner_count], axis=1)
    rows = np.flatnonzero((corners[:, 1:] == corners[:, :-1]).any(axis=1))
    nodes = block.nodes[rows]
    firsts = np.column_stack([(nodes == column[:, None]).argmax(axis=1) for column in nodes.T])
    patterns, which = np.unique(firsts, axis=0, return_inverse=True)
    return [(pattern.tolist(), rows[which.ravel() == k]) for k, pattern in enumerate(patterns)]


def _reduction(cell: Cell, pattern: list[int]) -> _Reduction | None:
    corners = sorted(set(pattern[: cell.corner_count]))
    if len(corners) not in _REDUCED[cell.name]:
        return None
    reduced = CELLS[_REDUCED[cell.name][len(corners)]]
    middles: dict[frozenset[int], list[int]] = {}
    for edge in np.array(pattern)[cell.edges].tolist():
        if edge[0] == edge[1]:
            if len(set(edge)) > 1:
                return None
        elif middles.setdefault(frozenset(edge[:2]), edge[2:]) != edge[2:]:
            return None
    if reduced.shape is WEDGE:
        corners = _wedge_corners([[pattern[k] for k in side] for side in cell.shape.sides], set(middles))
    if len(set(corners)) != reduced.corner_count or len(corners) != reduced.corner_count:
        return None
    edges = [frozenset((corners[a], corners[b])) for a, b in reduced.shape.edges]
    if set(middles) != set(edges):
        return None
    columns = corners + [node for edge in edges for node in middles[edge]]
    sides = {frozenset(corners[k] for k in side): number for number, side in enumerate(reduced.shape.sides)}
    renumbered = [sides.get(frozenset(pattern[k] for k in side), _VANISHED) for side in cell.shape.sides]
    return _Reduction(reduced, columns, np.array(renumbered))


def _wedge_corners(sides: list[list[int]], edges: set[frozenset[int]]) -> list[int]:
    """The first side that is a triangle, turned to face inward, and then the corners that edges join to it."""
    triangle = next((list(dict.fromkeys(side)) for side in sides if len(set(side)) == 3), [])
    base = triangle[:1] + triangle[:0:-1]
    return base + [other for corner in base for edge in edges if corner in edge for other in edge.difference(base)]


def _renumbered(surface: Array, elements: Array, reduction: _Reduction) -> Array:
    surface = surface.copy()
    rows = np.isin(surface[:, 0], elements) & (surface[:, 1] != ALL_FREE_SIDES)
    surface[rows, 1] = reduction.sides[surface[rows, 1]]
    return surface[surface[:, 1] != _VANISHED]
