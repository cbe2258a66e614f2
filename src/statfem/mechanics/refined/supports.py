"""Which new nodes of a richer mesh the supports hold, and at what values."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.connections.constraints import Constraints, Support
from statfem.mechanics.refined.carry import Carrier
from statfem.mechanics.values import Value
from statfem.mesh.cells import Cell
from statfem.mesh.members import SHELL
from statfem.mesh.mesh import Block, Mesh, sorted_unique
from statfem.mesh.select import Place, edges_at, is_box, set_name

_FEW_NODES = ("line", "triangle", "tetra", "wedge")


def refined_supports(given: Sequence[Support], carrier: Carrier) -> list[Support]:
    """They keep their order. After them come those of new nodes between supports of single nodes."""
    old, dofs, refinement, supports = carrier.coarse_dofs, carrier.dofs, carrier.refinement, list[Support]()
    for support in given:
        held, shares, axes = [carrier.places[support.dofs]], list[Array](), old.axis_of(support.dofs)
        for axis in np.unique(axes) if len(axes) > 1 else ():
            nodes = old.node_of(support.dofs[axes == axis])
            new = _new_nodes(carrier, nodes, axis, support.place)
            held.append(dofs.index(new, dofs.motions[axis]))
            if support.shares is not None:
                values = np.bincount(nodes, support.shares[axes == axis], old.node_count)[: old.node_count]
                shares.append(refinement.prolongation[new] @ values)
        joined = None if support.shares is None else np.concatenate([support.shares, *shares])
        supports.append(replace(support, dofs=np.concatenate(held), shares=joined))

    taken = ~Constraints(dofs, supports).independent
    singles = [each for each in given if len(each.dofs) == 1 and each.shares is None]
    axes = old.axis_of(np.concatenate([np.arange(0), *(each.dofs for each in singles)]))
    for axis in np.unique(axes):
        supports += _between([singles[each] for each in np.flatnonzero(axes == axis)], axis, carrier, taken)
    return supports


def _between(singles: Sequence[Support], axis: int, carrier: Carrier, taken: Array) -> list[Support]:
    """Where single nodes together cover an edge or a face, its new nodes get their interpolated values."""
    old, dofs = carrier.coarse_dofs, carrier.dofs
    nodes = old.node_of(np.concatenate([each.dofs for each in singles]))
    value_at = {node: each.value for node, each in zip(nodes.tolist(), singles, strict=True) if node < old.node_count}
    new = _new_nodes(carrier, nodes, axis, None, whole_edges=True)
    new = new[~taken[dofs.index(new, dofs.motions[axis])]]
    if not len(new):
        return []
    held, weights = dofs.index(new, dofs.motions[axis]), carrier.refinement.prolongation[new].tocsc()
    groups: dict[Value, list[int]] = {}
    for node, value in value_at.items():
        groups.setdefault(value, []).append(node)
    supports = [Support(held, 0.0)]
    for value, group in groups.items():
        shares = weights[:, group].sum(axis=1)
        if value != 0 and shares.any():
            supports.append(Support(held[shares != 0], value, shares=shares[shares != 0]))
    return supports


def _new_nodes(carrier: Carrier, joints: Array, axis: int, place: Place | None, whole_edges: bool = False) -> Array:
    """Those on the cells, faces and edges that the held `joints` stand for."""
    coarse, refinement = carrier.coarse, carrier.refinement
    held = np.zeros(len(refinement.mesh.points), dtype=bool)
    held[joints[joints < len(coarse.points)]] = True
    found = [np.arange(0)]
    for block in (block for block in coarse.blocks if block.form == SHELL):
        found.append(refinement.split(_within(block, held))[0].nodes.ravel())
        found.append(refinement.midpoints(_within(_edges(block), held).nodes))
    in_solids = held & _touched(coarse.solid.blocks, len(held))
    for block in _candidates(coarse.solid, in_solids, place) if in_solids.sum() > 1 and axis < coarse.dimension else ():
        if block.cell.dimension == 1 and not whole_edges:  # a support may end at a midside node
            halves = refinement.split(Block(block.cell, block.nodes[held[block.nodes].any(axis=1)]))[0].nodes
            found.append(halves[held[halves[:, :2]].all(axis=1), 2])
        else:
            found.append(refinement.split(_within(block, held))[0].nodes.ravel())
    new = sorted_unique(np.concatenate(found))
    return new[new >= len(coarse.points)]


def _candidates(mesh: Mesh, held: Array, place: Place | None) -> list[Block]:
    """The cells, faces and edges that count as held if their nodes are.

    A set names its own. Coordinates describe a convex place, which holds all that lies between its nodes. Bare nodes on
    the boundary stand for the boundary, and not for the chords that join them through the part.
    """
    own = _of_set(mesh, set_name(mesh, place)) if isinstance(place, str) else []
    if _touched(own, len(held))[held].all():
        return own
    cells = [Block(block.cell, block.nodes[held[block.nodes].any(axis=1)]) for block in mesh.blocks]
    boundary = [block for block, _ in mesh.face_blocks(mesh.boundary)]
    if is_box(place) or not _touched(boundary, len(held))[held].all():
        return [*cells, *(part for block in cells for part in (*_faces(block), _edges(block)))]
    faces = [_within(block, held) for block in boundary]
    loose = held & ~_touched(faces, len(held))
    lines = [_edges(block) for block in boundary if block.cell.dimension]
    # The few nodes of a linear simplex or wedge may all lie on two walls that meet.
    filled = [_within(block, held) for block in cells if block.cell.name not in _FEW_NODES]
    return [*own, *filled, *faces, *(Block(each.cell, each.nodes[loose[each.nodes].any(axis=1)]) for each in lines)]


def _of_set(mesh: Mesh, name: str) -> list[Block]:
    own = edges_at(mesh, name) if name in mesh.edge_sets else []
    if name in mesh.face_sets:
        own += [block for block, _ in mesh.face_blocks(mesh.face_sets[name])]
    if name in mesh.cell_sets and not own and name not in mesh.node_sets:
        own += [Block(cell, nodes) for cell, _, nodes in mesh.split(mesh.cell_sets[name])]
    return own


def _faces(block: Block) -> list[Block]:
    return [_parts(block, kind.cell, kind.nodes) for kind in block.cell.face_kinds]


def _edges(block: Block) -> Block:
    return _parts(block, block.cell.edge, block.cell.edges)


def _parts(block: Block, cell: Cell, columns: Array) -> Block:
    return Block(cell, block.nodes[:, columns].reshape(-1, columns.shape[1]))


def _within(block: Block, held: Array) -> Block:
    return replace(block, nodes=block.nodes[held[block.nodes].all(axis=1)])


def _touched(blocks: Iterable[Block], count: int) -> Array:
    mask = np.zeros(count, dtype=bool)
    for block in blocks:
        mask[block.nodes] = True
    return mask
