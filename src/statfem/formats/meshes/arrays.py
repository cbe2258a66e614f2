"""Formats without sets or numbers of their own carry them in arrays on the points and cells."""

from collections.abc import Mapping

import numpy as np

from statfem.arrays import Array
from statfem.mesh.draft import Draft

_MOST_SETS = 200  # an array with more values than this holds labels, not sets
_NO_SETS = ("cell_id", "node_id", "vtkGhostType")


def apply_arrays(draft: Draft, at_points: Mapping[str, Array], in_cells: Mapping[str, Array]) -> None:
    """`node_id` and `cell_id` become the numbers, and other integer arrays become sets."""
    for name, values in at_points.items():
        draft.node_sets |= sets_of(name, values)
    for name, values in in_cells.items():
        draft.element_sets |= sets_of(name, values)
    if "node_id" in at_points:
        draft.node_ids = _numbers("node_id", at_points["node_id"], np.arange(len(draft.points)), draft)
    if "cell_id" in in_cells:
        top = draft.dimension
        cells = np.concatenate([np.arange(0), *(rows for block, rows in draft.spans() if block.cell.dimension == top)])
        if (numbers := _numbers("cell_id", in_cells["cell_id"], cells, draft)) is not None:
            draft.element_ids = numbers


def sets_of(name: str, values: Array) -> dict[str, Array]:
    """An array of zeros and ones is the set `name`. Each value of an integer array is the set `name_value`."""
    if values.dtype.kind not in "iub" or values.size != len(values) or name in _NO_SETS:
        return {}
    distinct = np.unique(values).tolist()
    sets = {
        f"{name}_{int(value)}": np.flatnonzero(values == value) for value in distinct if len(distinct) <= _MOST_SETS
    }
    return sets | {name: np.flatnonzero(values)} if distinct == [0, 1] else sets


def _numbers(name: str, values: Array, counted: Array, draft: Draft) -> Array | None:
    flat = values.ravel()
    whole = len(flat) == len(values) and ((np.abs(flat) < 2.0**53) & (flat == np.floor(flat))).all()
    if whole and len(np.unique(flat[counted])) == len(counted):
        return flat.astype(np.int64)
    draft.notes.append(f"The array '{name}' does not hold distinct whole numbers, so the count from 1 is used instead.")
    return None
