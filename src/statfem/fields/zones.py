"""How far a singularity distorts the stress around it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from statfem.arrays import Array
from statfem.fields.singularities import Singularity
from statfem.mesh.surface import Surface, incidence
from statfem.mesh.thickness import local_thickness

# A zone's radius, in local thicknesses
STRONG = 0.4  # where hot-spot rules first read the stress beside a weld's toe
WEAK = 0.05  # beyond this, the stress beside a clamp at a right angle is beam theory's


class Source(NamedTuple):
    """A singularity without its zone. `reach` is `STRONG` or `WEAK`, for all its nodes or for each."""

    kind: str
    at: str
    nodes: Array
    reach: Array | float = STRONG


def with_zones(surface: Surface, sources: Sequence[Source]) -> list[Singularity]:
    """A zone holds the cells that touch its source, and spreads from cell to cell as far as its radius."""
    if not sources:
        return []
    mesh, nodes = surface.mesh, np.concatenate([each.nodes for each in sources])
    owners = np.repeat(np.arange(len(sources)), [len(each.nodes) for each in sources])
    reach = np.concatenate([np.broadcast_to(each.reach, each.nodes.shape) for each in sources])
    radii = reach * local_thickness(surface, mesh.points[nodes]) * (1 - 1e-6)

    def apart(owner: Array, node: Array) -> Array:
        """A further coordinate keeps the sources apart, so that one tree serves all."""
        return np.column_stack([mesh.points[node], 2 * mesh.diameter * owner])

    tree, shape = KDTree(apart(owners, nodes)), (len(sources), len(mesh.points))
    cells = incidence((block.nodes for block in mesh.blocks), len(mesh.points))
    touching = sparse.csr_array(cells.T)
    zones = front = sparse.csr_array((np.ones(len(nodes)), (owners, nodes)), shape) @ touching @ cells > 0
    while front.nnz:
        new = sparse.coo_array((front @ touching @ cells > 0) > zones)
        distance, nearest = tree.query(apart(new.row, new.col))
        near = distance < radii[nearest]
        front = sparse.csr_array((new.data[near], (new.row[near], new.col[near])), shape)
        zones = zones + front
    return [
        Singularity(source.kind, source.at, np.unique(source.nodes), np.sort(zone).astype(int))
        for source, zone in zip(sources, np.split(zones.indices, zones.indptr[1:-1]), strict=True)
    ]
