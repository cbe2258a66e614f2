"""Carry places, and linear forms of the state, over to a richer mesh."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.fields.dofs import Dofs
from statfem.mechanics.rows import Rows
from statfem.mechanics.spread import Spread
from statfem.mesh.members import BEAM, TRUSS
from statfem.mesh.mesh import Block, Mesh
from statfem.mesh.refine import Refinement


class Carrier:
    """`dofs` are the richer mesh's."""

    def __init__(self, coarse: Mesh, coarse_dofs: Dofs, refinement: Refinement) -> None:
        self.coarse, self.coarse_dofs, self.refinement, self.mesh = coarse, coarse_dofs, refinement, refinement.mesh
        self.dofs = Dofs.of(self.mesh).with_points(coarse_dofs.points)

    def joints(self, joints: Array) -> Array:
        count = self.coarse_dofs.node_count
        return np.where(joints < count, joints, joints - count + self.dofs.node_count)

    @cached_property
    def places(self) -> Array:
        """In the richer state, of each motion of a joint or within a line. One more at the end keeps −1 as it is."""
        old, places = self.coarse_dofs, np.full(self.coarse_dofs.size + 1, -1)
        places[old.table] = self.dofs.table[self.joints(np.arange(len(old.table)))]
        for block, before, after in zip(self.mesh.blocks, old.inner, self.dofs.inner, strict=True):
            if block.form in (TRUSS, BEAM):
                places[before] = after
        return places

    def rows(self, rows: Rows) -> Rows:
        return rows._replace(dofs=self.places[rows.dofs])

    def spread(self, spread: Spread) -> Spread:
        parts = [(children, density[rows]) for block, density in spread.parts for children, rows in self._split(block)]
        lines = np.searchsorted(self.refinement.parent, spread.lines)
        return replace(spread, parts=[each for each in parts if len(each[0])], lines=lines)

    def _split(self, block: Block) -> list[tuple[Block, Array]]:
        if not block.cell.dimension:
            return [(replace(block, nodes=self.joints(block.nodes)), np.arange(len(block)))]
        if block.cell.name != "line" or not self.coarse.has_members:
            return [self.refinement.split(block)]
        middles = self.refinement.midpoints(block.nodes)
        of_shells, others = np.flatnonzero(middles >= 0), np.flatnonzero(middles < 0)
        halves = np.column_stack([block.nodes, middles])[of_shells][:, [0, 2, 2, 1]].reshape(-1, 2)
        children, rows = self.refinement.split(replace(block, nodes=block.nodes[others]))
        return [(replace(block, nodes=halves), np.repeat(of_shells, 2)), (children, others[rows])]
