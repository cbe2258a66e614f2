"""Meshes of simple shapes, with their sides as named sets."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.mesh.build import MAX_NODES, finish
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import Block, Mesh

_SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))


def grid(size: Sequence[float], divisions: Sequence[int], cell: str) -> Mesh:
    """A bar, rectangle or box from the origin to `size`.

    Its sides are `left` and `right` (x), `bottom` and `top` (y), `back` and `front` (z).
    """
    unit = _unit_grid(divisions, cell)
    return _with_source(replace(unit, points=unit.points * np.asarray(size, dtype=float)))


def plate_with_hole(
    length: float, radius: float, divisions: Sequence[int], cell: str, grading: float | None = None
) -> Mesh:
    """A quarter of a square plate, with `divisions` around and away from the hole at the origin.

    Its sides are `left`, `bottom`, `right`, `top` and `hole`. The outermost cells are about `grading` times as
    long as the innermost. By default cells grow in proportion to their distance.
    """
    around, away = divisions
    if around % 2 or radius >= length:
        raise InputError("The plate needs a radius below its length and an even count of cells around the hole.")
    unit = _unit_grid((away, around), cell)
    outer = unit.face_sets["right"]
    lower = unit.cell_centers[outer[:, 0], 1] < 0.5
    sides = {"hole": "left", "bottom": "bottom", "left": "top"}
    face_sets = {name: unit.face_sets[side] for name, side in sides.items()}
    face_sets |= {"right": outer[lower], "top": outer[~lower]}
    points = _plate_map(unit.points, length, radius, grading or length / radius)
    return _with_source(replace(unit, points=points, face_sets=face_sets))


def plate_sensors(length: float, radius: float) -> Array:
    """127 points on that plate, denser near the hole, with 9 on each axis of symmetry: (sensor, 2)."""
    rings = zip(np.linspace(0, 1, 9), (7, 9, 11, 13, 15, 17, 17, 19, 19), strict=True)
    unit = np.array([(ring, angle) for ring, count in rings for angle in np.linspace(0, 1, count)])
    unit[:, 0] **= 0.6
    return _plate_map(unit, length, radius, length / radius)


def _with_source(mesh: Mesh) -> Mesh:
    """Sections are given to a mesh's draft, which therefore needs the final points and the sets."""
    draft = Draft(mesh.points, list(mesh.blocks), element_sets=dict(mesh.cell_sets), surfaces=dict(mesh.face_sets))
    for name, faces in mesh.face_sets.items():
        draft.node_sets[name] = np.unique(np.concatenate([block.nodes.ravel() for block, _ in mesh.face_blocks(faces)]))
    return replace(mesh, source=draft)


def _plate_map(unit: Array, length: float, radius: float, growth: float) -> Array:
    away, around = unit.T
    angle = around * np.pi / 2
    inner = radius * np.column_stack([np.sin(np.pi / 2 - angle), np.sin(angle)])
    outer = length * np.minimum(np.column_stack([2 - 2 * around, 2 * around]), 1)
    share = (away if growth == 1 else (growth**away - 1) / (growth - 1))[:, None]
    return (1 - share) * inner + share * outer


def _unit_grid(divisions: Sequence[int], name: str) -> Mesh:
    dimension = len(divisions)
    suitable = [known for known, cell in CELLS.items() if cell.dimension == dimension]
    if name not in suitable:
        raise InputError(f"There is no {dimension}D cell '{name}'. {choices(name, suitable)}")
    cell = CELLS[name]
    steps = cell.order * np.asarray(divisions)
    if np.prod(steps + 1.0) > MAX_NODES:
        raise InputError(f"These divisions give more than the limit of {MAX_NODES:,} nodes. Use fewer.")
    origins = cell.order * np.indices(divisions).reshape(dimension, -1).T
    lattice = origins[:, None, None] + np.rint(cell.order * _pattern(cell)).astype(int)
    codes = np.ravel_multi_index(tuple(lattice.reshape(-1, dimension).T), steps + 1)
    used, nodes = np.unique(codes, return_inverse=True)
    points = np.column_stack(np.unravel_index(used, steps + 1)) / steps
    mesh = finish(Draft(points, [Block(cell, nodes.reshape(-1, len(cell.nodes)))]), known_whole=True)
    blocks = [block for block, _ in mesh.face_blocks(mesh.boundary)]
    face_sets = {
        side: mesh.boundary[np.concatenate([(points[block.nodes, axis] == end).all(axis=1) for block in blocks])]
        for axis in range(dimension)
        for end, side in enumerate(_SIDES[axis])
    }
    return replace(mesh, face_sets=face_sets, cell_sets={"all": np.arange(mesh.cell_count)}, notes=())


def _pattern(cell: Cell) -> Array:
    """The nodes of the cells that fill the unit cube: (cell, node, axis). Simplices follow Kuhn, and so do the
    triangles of wedges, which stand along z."""
    count = cell.shape.simplex_axes
    paths = [np.eye(count)[list(order)].cumsum(axis=0) for order in permutations(range(count))]
    return np.array([np.hstack([cell.nodes[:, :count] @ path, (cell.nodes[:, count:] + 1) / 2]) for path in paths])
