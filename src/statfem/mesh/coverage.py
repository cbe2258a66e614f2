"""Whether marked nodes cover whole faces or edges, or stand alone."""

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.mesh.mesh import Block, Mesh
from statfem.mesh.surface import incidence


class Coverage:
    """A patch is a cell or any of its faces. Marks cover one if they are at all its nodes that would take a share
    of an even load."""

    def __init__(self, mesh: Mesh) -> None:
        patches = [*mesh.blocks, *(block for block, _ in mesh.face_blocks(mesh.faces))]
        self._mesh = mesh
        self._nodes = incidence((block.nodes for block in patches), len(mesh.points))
        self._sharing = incidence(map(_sharing, patches), len(mesh.points))

    def spread(self, marks: Sparse) -> Sparse:
        """For each row of marks (row, node), the nodes of the patches that it covers."""
        return whole(marks, self._sharing) @ self._nodes > 0

    def isolated(self, marks: Array) -> Array:
        """Those of the marks (node, column) that lie on no patch that their column covers."""
        return marks & (self._nodes.T @ (self._sharing @ ~marks == 0) == 0)

    def on_edges(self, nodes: Array) -> Array:
        """Which of these nodes lie on an edge of a 3D cell that has only such nodes."""
        marked, found = np.zeros((2, len(self._mesh.points)), dtype=bool)
        marked[nodes] = True
        for block in self._mesh.blocks if self._mesh.dimension == 3 else ():
            edges = block.nodes[marked[block.nodes].any(axis=1)][:, block.cell.edges]
            found[edges[marked[edges].all(axis=2)]] = True
        return found[nodes]


def whole(marks: Sparse, patches: Sparse) -> Sparse:
    """Whether a row of marks (row, node) is at every node of a patch (patch, node): (row, patch)."""
    counts = sparse.csr_array(marks @ patches.T)
    counts.data = counts.data == np.diff(patches.indptr)[counts.indices]
    counts.eliminate_zeros()
    return counts


def _sharing(block: Block) -> Array:
    return block.nodes[:, 3:] if block.cell.name == "triangle6" else block.nodes
