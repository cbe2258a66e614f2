"""Thermal strain."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.fields.members.fibres import Fibres
from statfem.mechanics.values import Value
from statfem.mesh.mesh import REDUCED, Mesh


@dataclass(frozen=True, eq=False)
class Heating:
    """The strain of some cells is `value` times the `profile` (node,), in every direction."""

    cells: Array
    profile: Array
    value: Value

    def at_points(self, mesh: Mesh) -> Array:
        """A solid's is one degree below its displacement, as its strain is. More would only leave a false stress."""
        heated, parts = np.isin(np.arange(mesh.cell_count), self.cells), []
        for block, span in mesh.solid.spans():
            cell, reference = block.cell, block.quadrature[0]
            basis = cell if block.form == REDUCED else cell.linear  # two points on each axis lower the degree anyway
            shapes = basis.values(reference if cell.order == 2 or block.form else 0 * reference + cell.center)
            parts.append((self.profile[block.nodes[:, : len(basis.nodes)]] * heated[span, None]) @ shapes.T)
        for own, span, _ in Fibres.of(mesh).blocks:
            at_points = (self.profile[own.block.nodes] * heated[span, None]) @ own.block.cell.values(own.rule[0]).T
            parts.append(np.repeat(at_points, own.fibres.shape[1]))
        return np.concatenate([each.ravel() for each in parts])


def filled(mesh: Mesh, profile: Array, cells: Array) -> Array:
    """The cells need a value at each node of the mesh's file. Those that dividing the members added get the mean of
    their neighbours', and all others zero."""
    from scipy.sparse.linalg import spsolve  # slow to import

    needed, lacking = np.zeros(len(profile), dtype=bool), np.isnan(profile)
    for _, _, nodes in mesh.split(cells):
        needed[nodes] = True
    added = np.flatnonzero(needed & lacking & np.isin(mesh.node_ids, mesh.added_ids))
    if len(missing := np.setdiff1d(np.flatnonzero(needed & lacking), added)):
        raise InputError(
            f"The nodes {listing(mesh.node_ids[missing].tolist())} have no temperature. Give one for each node, or "
            "choose the cells with `at`."
        )
    profile = np.nan_to_num(profile)
    if len(added):
        ends = np.concatenate([each.nodes[:, each.cell.edges].reshape(-1, 2) for each, _ in mesh.member_spans()])
        graph = sparse.csr_array((np.ones(ends.size), (ends.ravel(), ends[:, ::-1].ravel())), (len(profile),) * 2)[
            added
        ]
        profile[added] = spsolve(
            sparse.csc_array(sparse.diags_array(graph.sum(axis=1)) - graph[:, added]), graph @ profile
        )
    return profile
