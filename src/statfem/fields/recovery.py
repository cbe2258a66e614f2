"""Stress and strain at the nodes, from those at the quadrature points."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.points import Points
from statfem.fields.stress import StressLayout
from statfem.mesh.locate import Location
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import cells_among


class Recovery:
    """Stress jumps between `parts` (cell,) of different material or section. So it is recovered at sites: a node has
    one for each part that meets there. They are in the order of their nodes, and are the nodes if there is one part.

    Arrays have the places first, and may have a last axis of modes.
    """

    def __init__(self, mesh: Mesh, parts: Array | None = None) -> None:
        self.mesh, self.parts = mesh, np.zeros(mesh.cell_count, dtype=int) if parts is None else parts
        count = int(self.parts.max()) + 1
        codes = [block.nodes * count + self.parts[span, None] for block, span in mesh.spans()]
        known = np.unique(np.concatenate([each.ravel() for each in codes]))
        self.node = known // count  # of each site
        self._sites = [np.searchsorted(known, each) for each in codes]  # by block: (cell, node of the cell)

    @cached_property
    def points(self) -> Points:
        return Points(self.mesh)

    def sites_at(self, nodes: Array) -> Array:
        """Where these nodes enclose cells, a site beyond a jump is not among theirs."""
        inside, own = cells_among(self.mesh, nodes, or_touching=False), np.zeros(len(self.node), dtype=bool)
        for sites, (_, span) in zip(self._sites, self.mesh.spans(), strict=True):
            own[sites[inside[span]]] = True
        return np.flatnonzero(np.isin(self.node, nodes) & (own | ~np.isin(self.node, self.node[own])))

    def interpolation(self, location: Location) -> Sparse:
        """From the sites to located points, each in the first cell that holds it: (point, site)."""
        hit = np.unique(location.point, return_index=True)[1]
        matrix, cell = sparse.csr_array((len(location.distance), len(self.node))), location.cell[hit]
        for sites, (block, span) in zip(self._sites, self.mesh.spans(), strict=True):
            own = hit[(cell >= span.start) & (cell < span.stop)]
            weights = block.cell.values(location.reference[own])
            index = np.repeat(location.point[own], weights.shape[1]), sites[location.cell[own] - span.start].ravel()
            matrix += sparse.csr_array((weights.ravel(), index), matrix.shape)
        return matrix

    def gradient(self, displacement: Array) -> Array:
        """Of (node, component, ...), as (site, entry by rows, ...)."""
        at_points = self.points.gradient(displacement)
        return self._to_sites(at_points.reshape(len(at_points), -1, *displacement.shape[2:]))

    def stress(self, displacement: Array | None) -> Callable[[Array, Array], Array]:
        """A linear map from the first Piola-Kirchhoff stress at the points, and the Cauchy stress by cell, to the
        Cauchy stress at the sites. `displacement` is None where the former is a Cauchy stress too.

        At finite strain only the variation within each cell is pushed forward, with that one displacement and
        without the change in thickness. The cell's average is exact.
        """
        layout = StressLayout.of(self.mesh)
        count = len(layout.symmetric)
        if displacement is None:
            return lambda at_points, in_cells: self._to_sites(at_points[:, :count])
        points = self.points
        push = layout.push_forward(points.stretch(displacement))

        def recover(at_points: Array, in_cells: Array) -> Array:
            pushed = np.einsum("pij,pj...->pi...", push, at_points)
            return self._to_sites(pushed + (in_cells[:, :count] - points.average(pushed))[points.cell])

        return recover

    def _to_sites(self, values: Array) -> Array:
        return (self._extrapolation @ values.reshape(len(values), -1)).reshape(len(self.node), *values.shape[1:])

    @cached_property
    def _extrapolation(self) -> Sparse:
        """Each cell's linear least-squares fit, averaged over the cells at a site: (site, point). The two points of a
        six-node wedge give a slope along its axis only."""
        parts, shared = [], np.zeros(len(self.node))
        for block, sites in zip(self.mesh.blocks, map(np.ravel, self._sites), strict=True):
            cell = block.cell
            values = cell.linear.values(cell.quadrature[0])
            fit = np.linalg.pinv(values) if len(values) > 1 else np.ones(values.T.shape)
            gather = sparse.csr_array((np.ones(len(sites)), (sites, np.arange(len(sites)))), (len(shared), len(sites)))
            parts.append(
                gather @ sparse.kron(sparse.eye_array(len(block)), cell.linear.values(cell.nodes) @ fit, format="csr")
            )
            shared += np.bincount(sites, minlength=len(shared))
        return sparse.csr_array(sparse.diags_array(1 / shared) @ sparse.hstack(parts))
