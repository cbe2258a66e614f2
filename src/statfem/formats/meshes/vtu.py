"""Read a VTU file, whose pieces are the shares of one grid."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.formats.meshes.foreign import reading
from statfem.formats.meshes.vtk_grid import Grid, grid_draft
from statfem.formats.meshes.vtu_xml import read_pieces
from statfem.mesh.draft import Draft
from statfem.text import read_bytes


@dataclass(frozen=True)
class PointData:
    points: Array  # (point, axis)
    arrays: dict[str, Array]  # (point,) or (point, component)


def read_vtu(path: Path) -> Draft:
    pieces = read_pieces(read_bytes(path))
    grid = _joined(pieces)
    draft = grid_draft(grid)
    if len(pieces) > 1:
        shared = sum(len(piece.points) for piece in pieces) - len(grid.points)
        draft.notes.append(f"The file's {len(pieces)} pieces are joined into one grid, by merging {shared} nodes.")
    return draft


def read_point_data(content: bytes) -> PointData:
    """The points of a VTU file and their numeric arrays, whatever its cells are. A point that pieces share is one."""
    grid = _joined(read_pieces(content))
    return PointData(grid.points, grid.at_points)


def _joined(pieces: list[Grid]) -> Grid:
    if len(pieces) == 1:
        return pieces[0]
    counts = [len(piece.points) for piece in pieces]
    starts = np.cumsum([0, *counts[:-1]])
    with reading("VTU grid"):
        whole = Grid(
            np.concatenate([piece.points for piece in pieces]),
            np.concatenate([start + piece.connectivity for start, piece in zip(starts, pieces, strict=True)]),
            np.concatenate([piece.sizes for piece in pieces]),
            np.concatenate([piece.types for piece in pieces]),
            _common([piece.at_points for piece in pieces]),
            _common([piece.in_cells for piece in pieces]),
        )
    kept, number = np.unique(_first_copy(whole, np.repeat(np.arange(len(pieces)), counts)), return_inverse=True)
    return replace(
        whole,
        points=whole.points[kept],
        connectivity=number[whole.connectivity],
        at_points={name: values[kept] for name, values in whole.at_points.items()},
    )


def _common(arrays: list[dict[str, Array]]) -> dict[str, Array]:
    names = [name for name in arrays[0] if all(name in each for each in arrays)]
    return {name: np.concatenate([each[name] for each in arrays]) for name in names}


def _first_copy(grid: Grid, piece: Array) -> Array:
    """For each point, the first at its place. Where one piece has two, as on a crack, all stay apart."""
    _, first, place = np.unique(grid.points + 0.0, axis=0, return_index=True, return_inverse=True)
    place = place.ravel()
    pairs, counts = np.unique(np.column_stack([place, piece]), axis=0, return_counts=True)
    return np.where(np.isin(place, pairs[counts > 1, 0]), np.arange(len(place)), first[place])
