"""The `.dat` file that CalculiX writes for `*NODE PRINT` with U, and `*EL PRINT` with S."""

import re

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.mesh.geometry import integration_points
from statfem.mesh.mesh import Mesh

_HEADER = re.compile(r"^ *(\w[^\n]*?) for set \S+ and time +(\S+) *$", re.MULTILINE)
_BLOCKS = {
    "displacements": ("node", "ux", "uy", "uz"),
    "stresses": ("cell", "point", "sxx", "syy", "szz", "sxy", "sxz", "syz"),
}


def is_calculix(text: str) -> bool:
    return _HEADER.search(text) is not None


def read_dat(text: str, mesh: Mesh) -> tuple[dict[str, Array], dict[str, Array] | None]:
    """The columns by node, and by cell if there are any, at the last time."""
    parts = _HEADER.split(text)[1:]
    blocks = [(title.split()[0], time, body) for title, time, body in zip(*[iter(parts)] * 3, strict=True)]
    last = {
        name: "".join(body for title, time, body in blocks if title == name and time == blocks[-1][1])
        for name in _BLOCKS
    }
    if not last["displacements"]:
        raise InputError("There are no displacements at the last time. Add `*NODE PRINT` with U for all nodes.")
    if not text.endswith("\n"):
        raise InputError("The file is cut off. Check the solver's log, and the room on the disk.")
    nodes, cells = (_columns(body, _BLOCKS[name]) if body else None for name, body in last.items())
    assert nodes is not None
    if cells is None:
        return nodes, None
    ids, index, counts = np.unique(cells["cell"], return_inverse=True, return_counts=True)
    weights = _weights(mesh, cells["cell"], counts[index], np.arange(len(index)) - (np.cumsum(counts) - counts)[index])
    shares = weights / np.bincount(index, weights)[index]
    return nodes, {"cell": ids} | {name: np.bincount(index, shares * cells[name]) for name in _BLOCKS["stresses"][2:]}


def _weights(mesh: Mesh, cell: Array, count: Array, point: Array) -> Array:
    """CalculiX prints no weights. Fully integrated quadrilaterals and bricks have ours, with x running fastest,
    and repeated for each layer in 2D. The points of other cells weigh alike."""
    weights = np.ones(len(cell))
    for block, span in mesh.spans():
        if not block.cell.shape.simplex:
            transposed = np.arange(len(block.cell.quadrature[1])).reshape([block.cell.order + 1] * mesh.dimension).T
            own = integration_points(mesh.points, block)[1][:, transposed.ravel()]
            order = np.argsort(mesh.cell_ids[span])
            place = order[np.searchsorted(mesh.cell_ids[span][order], cell).clip(max=len(order) - 1)]
            rows = (mesh.cell_ids[span][place] == cell) & (count % own.shape[1] == 0)
            weights[rows] = own[place[rows], point[rows] % own.shape[1]]
    return weights


def _columns(body: str, names: tuple[str, ...]) -> dict[str, Array]:
    """A node that two printed sets share counts once."""
    # Fortran drops the E of an exponent with three digits.
    rows = [line.split() for line in re.sub(r"(\d)([-+]\d{3})\b", r"\1E\2", body).splitlines()]
    rows = [row for row in rows if row and row[0].isdigit()]
    if any(len(row) > len(names) and row[-1] != "G" for row in rows):
        raise InputError("Some values are in a local frame. Add GLOBAL=YES to `*NODE PRINT` and `*EL PRINT`.")
    try:
        table = np.array([row[: len(names)] for row in rows], dtype=float).reshape(len(rows), len(names))
    except ValueError:
        raise InputError(f"A row does not hold the numbers {', '.join(names)}. Check the solver's log.") from None
    return dict(zip(names, np.unique(table, axis=0).T, strict=True))
