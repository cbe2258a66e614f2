"""Read VTK's unstructured grids. They have no sets, so integer arrays stand in for them."""

import contextlib
import io
import re
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.mesh.build import Draft
from statfem.mesh.cells import CELLS
from statfem.mesh.mesh import Block
from statfem.text import read_bytes

_MOST_SETS = 200  # an array with more values than this holds labels, not sets


def read_vtu(path: Path) -> Draft:
    import meshio  # slow to import

    content = read_bytes(path)
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            grid = meshio.vtu.read(path)
    except (Exception, SystemExit) as error:  # meshio fails in many ways on a damaged file
        raise InputError(f"The file is cut off or is no VTU grid ({error!r:.100}). Export it again.") from None
    announced = sum(map(int, re.findall(rb"NumberOfCells\s*=\s*[\"']\s*(\d+)", content)))
    foreign = [block.type for block in grid.cells if block.type not in CELLS]
    if foreign or announced != sum(map(len, grid.cells)):
        kind = f"the type '{foreign[0]}'" if foreign else "an unusual type"
        raise InputError(
            f"Cells of {kind} are not supported. Mesh with triangles, quadrilaterals, tetrahedra or bricks."
        )
    draft = Draft(
        np.asarray(grid.points, dtype=float),
        [Block(CELLS[each.type], each.data.astype(np.int64)) for each in grid.cells],
    )
    for name, values in grid.point_data.items():
        if name == "node_id" and values.ndim == 1:
            draft.node_ids = values.astype(np.int64)
        else:
            draft.node_sets |= _sets(name, values)
    for name, parts in grid.cell_data.items():
        draft.element_sets |= _sets(name, np.concatenate(parts))
    return draft


def _sets(name: str, values: Array) -> dict[str, Array]:
    """An array of zeros and ones is the set `name`. Each value of an integer array is the set `name_value`."""
    if values.dtype.kind not in "iub" or values.size != len(values) or name in ("cell_id", "node_id"):
        return {}
    distinct = np.unique(values).tolist()
    sets = {
        f"{name}_{int(value)}": np.flatnonzero(values == value) for value in distinct if len(distinct) <= _MOST_SETS
    }
    return sets | {name: np.flatnonzero(values)} if distinct == [0, 1] else sets
