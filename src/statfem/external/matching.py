"""From another program's columns to fields on our mesh. Rows are matched by id or position, never by order."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import AXES, Array, format_point
from statfem.errors import InputError, listing
from statfem.fields.dofs import Dofs
from statfem.fields.stress import SYMMETRIC
from statfem.mesh.mesh import Mesh

Columns = Mapping[str, Array]

STRESSES = tuple(f"s{name}" for name in SYMMETRIC)
COLUMNS = ("node", "cell", *AXES, *(f"u{axis}" for axis in AXES), *STRESSES)
_TOLERANCE = 1e-5  # of the mesh's diameter: solvers print about six digits


def displacement_of(mesh: Mesh, columns: Columns) -> Array:
    """(node, component), from `ux`, `uy`, `uz` with `node` or `x`, `y`, `z`."""
    rows = rows_of(mesh, columns, "node", mesh.node_ids, mesh.points)
    return np.column_stack([values_of(columns, name, rows, "node", mesh.node_ids) for name in Dofs.of(mesh).names])


def has_row(mesh: Mesh, columns: Columns, kind: str, ids: Array, places: Array) -> Array:
    """Which of these nodes or cells the table names, by id or else by position."""
    if kind in columns:
        return np.isin(ids, columns[kind])
    given = _positions(mesh, columns)
    if given is None or not np.isfinite(given).all():
        return np.zeros(len(ids), dtype=bool)
    return KDTree(given).query(places)[0] <= _TOLERANCE * mesh.diameter


def values_of(columns: Columns, name: str, rows: Array, kind: str, ids: Array) -> Array:
    if name not in columns:
        raise InputError(f"There is no column '{name}'. Add it.")
    values = columns[name][rows]
    if (bad := ~np.isfinite(values)).any():
        raise InputError(f"'{name}' is not a finite number at {kind} {listing(ids[bad].tolist())}. Check the solver.")
    return values


def rows_of(mesh: Mesh, columns: Columns, kind: str, ids: Array, places: Array) -> Array:
    """The row of each of our nodes or cells. Further rows, such as those of unused nodes, do no harm."""
    axes, reach = AXES[: mesh.dimension], _TOLERANCE * mesh.diameter
    given = _positions(mesh, columns)
    if kind in columns:
        if len(np.unique(ids)) < len(ids):
            raise InputError(f"The mesh's parts repeat their {kind} ids. Give positions instead of `{kind}`.")
        order = np.argsort(columns[kind], kind="stable")
        first, stop = (np.searchsorted(columns[kind][order], ids, side) for side in ("left", "right"))
        counts, rows = stop - first, np.append(order, 0)[first]
    elif given is not None and np.isfinite(given).all():
        distance, nearest = KDTree(given).query(places, k=2)
        # On a very fine mesh a neighbour may be within reach too, but it is then much further away.
        counts, rows = (distance <= np.minimum(reach, 3 * distance[:, :1] + 1e-4 * reach)).sum(axis=1), nearest[:, 0]
    else:
        raise InputError(
            f"Nothing says which {kind} a row belongs to. Give `{kind}`, or {', '.join(axes)} in every row."
        )
    for wrong, problem in ((counts == 0, "no row"), (counts > 1, "more than one row")):
        if wrong.any():
            raise InputError(
                f"There is {problem} for {kind} {listing(ids[wrong].tolist())}; the first is at "
                f"{format_point(places[wrong][0])}. Give one row for each {kind} of the case's mesh."
            )
    if given is not None and kind == "node" and (moved := np.linalg.norm(given[rows] - places, axis=1) > reach).any():
        raise InputError(
            f"Node {ids[moved][0]} is at {format_point(given[rows][moved][0])} here, but at "
            f"{format_point(places[moved][0])} in the case's mesh. Give the same mesh's undeformed positions, or "
            "leave out `node` to match by position."
        )
    return rows


def _positions(mesh: Mesh, columns: Columns) -> Array | None:
    axes = AXES[: mesh.dimension]
    return np.column_stack([columns[axis] for axis in axes]) if set(axes) <= set(columns) else None
