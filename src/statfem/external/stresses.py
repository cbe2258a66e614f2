"""Another program's Cauchy stresses as our outputs, with as much detail as it gives."""

import logging

import numpy as np

from statfem.arrays import Array
from statfem.external.matching import Columns, has_row, rows_of, values_of
from statfem.fields.stress import StressLayout
from statfem.formats.calculix_points import point_map
from statfem.mesh.geometry import determinants, jacobians
from statfem.mesh.mesh import Mesh

log = logging.getLogger(__name__)


def table_stresses(mesh: Mesh, columns: Columns) -> dict[str, Array]:
    """From `sxx`, `sxy` and so on. Rows by cell give `stress`; rows by node also `point_stress` and `nodal_stress`."""
    nodes = _nodes_with_rows(mesh, columns)
    if nodes is None:
        rows = rows_of(mesh, columns, "cell", mesh.cell_ids, mesh.cell_centers)
        return {"stress": _tensors(mesh, columns, rows, "cell", mesh.cell_ids)}
    ids, layout = mesh.node_ids[nodes], StressLayout.of(mesh)
    nodal = np.empty((len(mesh.points), len(layout.components)))
    nodal[nodes] = _tensors(mesh, columns, rows_of(mesh, columns, "node", ids, mesh.points[nodes]), "node", ids)
    for block in mesh.blocks if len(nodes) < len(nodal) else ():
        cell, count = block.cell, block.cell.corner_count
        nodal[block.nodes[:, count:]] = cell.linear.values(cell.nodes[count:]) @ nodal[block.nodes[:, :count]]
    at_points = [block.cell.values(block.quadrature[0]) @ nodal[block.nodes] for block in mesh.blocks]
    return _with_averages(mesh, at_points) | {"nodal_stress": layout.symmetric_part(nodal)}


def calculix_stresses(mesh: Mesh, columns: Columns) -> dict[str, Array]:
    """`stress` and `point_stress`, from rows that are sorted by `cell` and then by integration point. Where
    most cells give only an average, so does this."""
    ids, starts, counts = np.unique(columns["cell"], return_index=True, return_counts=True)
    own = rows_of(mesh, {"cell": ids}, "cell", mesh.cell_ids, mesh.cell_centers)
    at_points, unknown, averaged = [], 0, 0
    for block, span in mesh.spans():
        size = len(block.quadrature[1])
        stress = np.empty((len(block), size, len(StressLayout.of(mesh).components)))
        for count in np.unique(counts[own[span]]).tolist():
            cells = np.flatnonzero(counts[own[span]] == count)
            rows = starts[own[span][cells], None] + np.arange(count)
            if (matrix := point_map(block, count)) is None:
                matrix, unknown = np.full((size, count), 1 / count), unknown + len(cells)
            averaged += len(cells) if count == 1 < size else 0
            given = _tensors(mesh, columns, rows.ravel(), "cell", np.repeat(mesh.cell_ids[span][cells], count))
            stress[cells] = matrix @ given.reshape(*rows.shape, -1)
        at_points.append(stress)
    if unknown:
        log.warning(f"CalculiX's integration points are not those of {unknown} of the cells, which get their average.")
    fields = _with_averages(mesh, at_points)
    return {"stress": fields["stress"]} if unknown + averaged > mesh.cell_count / 2 else fields


def _nodes_with_rows(mesh: Mesh, columns: Columns) -> Array | None:
    """All nodes, or the corners if no other has a row. None for a table by cell."""
    if "cell" in columns:
        return None
    corner = np.zeros(len(mesh.points), dtype=bool)
    for block in mesh.blocks:
        corner[block.nodes[:, : block.cell.corner_count]] = True
    present = has_row(mesh, columns, "node", mesh.node_ids, mesh.points)
    at_centers = has_row(mesh, columns, "cell", mesh.cell_ids, mesh.cell_centers).mean()
    if "node" not in columns and (not present[corner].any() or present[corner].mean() < at_centers):
        return None
    return np.flatnonzero(corner | present[~corner].any())


def _tensors(mesh: Mesh, columns: Columns, rows: Array, kind: str, ids: Array) -> Array:
    """(row, component). In 2D, `szz` is zero if absent."""
    if mesh.dimension == 2 and "sxx" in columns:
        columns = {"szz": np.zeros(len(columns["sxx"])), **columns}
    names = ["s" + "".join(sorted(name)) for name in StressLayout.of(mesh).components]
    return np.column_stack([values_of(columns, name, rows, kind, ids) for name in names])


def _with_averages(mesh: Mesh, at_points: list[Array]) -> dict[str, Array]:
    """From each block's (cell, point, component)."""
    averages = []
    for block, stress in zip(mesh.blocks, at_points, strict=True):
        reference, weights = block.quadrature
        weights = weights * determinants(jacobians(mesh.points[block.nodes], block.cell.gradients(reference)))
        averages.append(np.einsum("cp,cpi->ci", weights / weights.sum(axis=1, keepdims=True), stress))
    points = np.concatenate([each.reshape(-1, each.shape[2]) for each in at_points])
    return {"stress": np.concatenate(averages), "point_stress": points}
