"""Triangles and tetrahedra that a file stores as quadrilaterals and bricks with repeated nodes."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.draft import ALL_FREE_SIDES, Draft
from statfem.mesh.mesh import Block

_SIMPLEX = {"quad": "triangle", "quad8": "triangle6", "hexahedron": "tetra", "hexahedron20": "tetra10"}
_VANISHED = -2  # as a side: one that has collapsed to an edge or a point


@dataclass(frozen=True)
class _Reduction:
    cell: Cell
    columns: list[int]  # the old node for each new one
    sides: Array  # the new side for each old one


def reduce_collapsed(draft: Draft) -> Draft:
    """Replace each such element by its simplex. Any other repetition stays, to be refused as degenerate."""
    blocks, origins, surfaces, count = [], [], dict(draft.surfaces), 0
    for block, elements in draft.spans():
        kept = np.ones(len(block), dtype=bool)
        reduced = []
        for pattern, rows in _patterns(block):
            if reduction := _reduction(block.cell, pattern):
                kept[rows] = False
                reduced.append((Block(reduction.cell, block.nodes[rows][:, reduction.columns]), elements[rows]))
                surfaces = {name: _renumbered(each, elements[rows], reduction) for name, each in surfaces.items()}
                count += len(rows)
            elif block.cell.dimension == 3 and len(set(pattern[:8])) in (5, 6):
                raise InputError(
                    f"Cells {listing(draft.element_labels[elements[rows]].tolist())} are degenerate: bricks collapsed "
                    "to wedges or pyramids, which are not supported. Mesh with tetrahedra or whole bricks."
                )
        for part, origin in [(Block(block.cell, block.nodes[kept]) if reduced else block, elements[kept]), *reduced]:
            blocks.append(part)
            origins.append(origin)
    if not count:
        return draft
    old = np.concatenate(origins)
    new = np.argsort(old)
    note = f"{count} quadrilaterals or bricks with repeated nodes are read as the triangles or tetrahedra they form."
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
    if block.cell.name not in _SIMPLEX:
        return []
    corners = np.sort(block.nodes[:, : block.cell.corner_count], axis=1)
    rows = np.flatnonzero((corners[:, 1:] == corners[:, :-1]).any(axis=1))
    nodes = block.nodes[rows]
    firsts = np.column_stack([(nodes == column[:, None]).argmax(axis=1) for column in nodes.T])
    patterns, which = np.unique(firsts, axis=0, return_inverse=True)
    return [(pattern.tolist(), rows[which.ravel() == k]) for k, pattern in enumerate(patterns)]


def _reduction(cell: Cell, pattern: list[int]) -> _Reduction | None:
    simplex = CELLS[_SIMPLEX[cell.name]]
    corners = sorted(set(pattern[: cell.corner_count]))
    if len(corners) != simplex.corner_count:
        return None
    middles: dict[frozenset[int], list[int]] = {}
    for edge in np.array(pattern)[cell.edges].tolist():
        if edge[0] == edge[1]:
            if len(set(edge)) > 1:
                return None
        elif middles.setdefault(frozenset(edge[:2]), edge[2:]) != edge[2:]:
            return None
    if set(middles) != set(map(frozenset, combinations(corners, 2))):
        return None
    columns = corners + [node for a, b in simplex.shape.edges for node in middles[frozenset((corners[a], corners[b]))]]
    sides = {frozenset(corners[k] for k in side): number for number, side in enumerate(simplex.shape.sides)}
    renumbered = [sides.get(frozenset(pattern[k] for k in side), _VANISHED) for side in cell.shape.sides]
    return _Reduction(simplex, columns, np.array(renumbered))


def _renumbered(surface: Array, elements: Array, reduction: _Reduction) -> Array:
    surface = surface.copy()
    rows = np.isin(surface[:, 0], elements) & (surface[:, 1] != ALL_FREE_SIDES)
    surface[rows, 1] = reduction.sides[surface[rows, 1]]
    return surface[surface[:, 1] != _VANISHED]
