"""Keep the new nodes from slipping past connections that act only on the old ones.

Where all nodes of a face are joined to something one by one, that stands for a joint over the whole face. So its new
nodes follow the old, as on the coarse mesh. Otherwise the richer mesh would see a bed of nails.
"""

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.mechanics.connections.constraints import Relation
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.refined.carry import Carrier
from statfem.mechanics.rows import Rows, stacked
from statfem.mechanics.spread import Spread
from statfem.mechanics.structure import Structure
from statfem.mesh.members import BEAM, SHELL, unit
from statfem.mesh.mesh import Block, sorted_unique


def linked_nodes(structure: Structure) -> tuple[Array, Array]:
    """Masks of the nodes that are joined singly, and of those that are loaded or sprung singly."""
    dofs = structure.dofs

    def marked(rows: list[Rows]) -> Array:
        return np.isin(np.arange(dofs.node_count), dofs.node_of(stacked(rows, dofs.size).indices))

    def is_single(spread: Spread | None) -> bool:
        return spread is None or any(not block.cell.dimension for block, _ in spread.parts)

    single = [each.rows for each in structure.springs if is_single(each.spread)]
    single += [each.forces for each in structure.loads if isinstance(each, Load) and is_single(each.spread)]
    return marked([each.rows for each in structure.constraints.relations if each.kind]), marked(single)


def following(structure: Structure, carrier: Carrier, held: Array) -> list[Relation]:
    """`held` are the places of the richer state that supports hold."""
    joined, single = linked_nodes(structure)
    in_members = np.zeros(len(joined), dtype=bool)
    for block, _ in structure.mesh.member_spans():
        in_members[block.nodes] = True
    parts = [_of_solids(carrier, joined | single | in_members), _of_shells(carrier, joined)]
    free = [each.only(~np.isin(each.dofs[:, 0], held)) for each in parts if each is not None]
    return [Relation(each) for each in free if each.size]


def _of_solids(carrier: Carrier, linked: Array) -> Rows | None:
    mesh, refinement, dofs, found = carrier.coarse, carrier.refinement, carrier.dofs, [np.arange(0)]
    for block, _ in mesh.face_blocks(mesh.boundary) if linked.sum() > 1 and mesh.dimension > 1 else ():
        edges = Block(block.cell.edge, block.nodes[:, block.cell.edges].reshape(-1, block.cell.order + 1))
        for part in (block, edges):
            found.append(
                refinement.split(Block(part.cell, part.nodes[linked[part.nodes].all(axis=1)]))[0].nodes.ravel()
            )
    new = sorted_unique(np.concatenate(found))
    if not len(new := new[new >= len(mesh.points)]):
        return None
    own = dofs.translations(new).reshape(-1, 1)
    return Rows(own, np.ones(own.shape)).less(
        Rows.of(sparse.kron(refinement.prolongation[new], np.eye(dofs.dimension), "csr"))
    )


def _of_shells(carrier: Carrier, joined: Array) -> Rows | None:
    """Such an edge bends as a beam does between its ends. So does one along a beam or a solid."""
    mesh, dofs, joined = carrier.coarse, carrier.dofs, joined.copy()
    shells = [block.nodes[:, block.cell.edges].reshape(-1, 2) for block in mesh.blocks if block.form == SHELL]
    if not shells:
        return None
    for block in mesh.solid.blocks:
        joined[block.nodes] = True
    edges = np.concatenate(shells)
    beams = [block.nodes for block in mesh.blocks if block.form == BEAM]
    edges = np.unique(np.sort(np.concatenate([edges[joined[edges].all(axis=1)], *beams]), axis=1), axis=0)
    middles = carrier.refinement.midpoints(edges)
    edges, middles = edges[middles >= 0], middles[middles >= 0]
    if not len(edges):
        return None
    spans = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    # u = (u₁ + u₂) / 2 + (θ₁ − θ₂) × span / 8, and the twist is the mean of theirs. By (edge, row, joint, motion):
    weights = np.zeros((len(edges), 4, 3, 6))
    weights[:, :3, :, :3] = np.eye(3)[:, None] * np.array([1, -0.5, -0.5])[:, None]
    weights[:, :3, 1:, 3:] = (
        np.cross(np.eye(3), spans[:, None]).swapaxes(1, 2)[:, :, None] * np.array([-1, 1])[:, None] / 8
    )
    weights[:, 3, :, 3:] = unit(spans)[:, None] * np.array([1, -0.5, -0.5])[:, None]
    places = np.broadcast_to(dofs.table[np.column_stack([middles, edges])][:, None], weights.shape)
    own = np.take_along_axis(places[:, :, 0], np.abs(weights[:, :, 0]).argmax(axis=2)[..., None], axis=2).reshape(-1, 1)
    return Rows(own, np.zeros(own.shape)).less(Rows(places.reshape(-1, 18), weights.reshape(-1, 18)))
