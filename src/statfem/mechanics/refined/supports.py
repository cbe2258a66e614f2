"""Which new nodes of a richer mesh the supports hold, and at what values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.fields.dofs import Dofs
from statfem.mechanics.constraints import Constraints, Support
from statfem.mechanics.values import Value
from statfem.mesh.cells import Cell
from statfem.mesh.mesh import Block, Mesh, sorted_unique
from statfem.mesh.refine import Refinement
from statfem.mesh.select import Place, edges_at, set_name

_FEW_NODES = ("line", "triangle", "tetra", "wedge")


def refined_constraints(constraints: Constraints, coarse: Mesh, refinement: Refinement) -> Constraints:
    """The supports keep their order. After them come those of new nodes between supports of single nodes."""
    dofs, supports = Dofs.of(refinement.mesh), list[Support]()
    for support in constraints.supports:
        held = [support.dofs]
        for axis in np.unique(dofs.axis_of(support.dofs)):
            nodes = dofs.node_of(support.dofs[dofs.axis_of(support.dofs) == axis])
            held.append(dofs.index(_new_nodes(coarse, refinement, nodes, support.place), dofs.names[axis]))
        supports.append(replace(support, dofs=np.concatenate(held)))
    taken = ~Constraints(dofs, supports).independent
    for axis in range(dofs.dimension):
        singles = [each for each in constraints.supports if len(each.dofs) == 1 and dofs.axis_of(each.dofs) == axis]
        supports += _between(singles, axis, coarse, refinement, taken)
    return Constraints(dofs, supports)


def _between(
    singles: Sequence[Support], axis: int, coarse: Mesh, refinement: Refinement, taken: Array
) -> list[Support]:
    """Where single nodes together cover an edge or a face, its new nodes get their interpolated values."""
    dofs = Dofs.of(refinement.mesh)
    value_at = {int(dofs.node_of(each.dofs)[0]): each.value for each in singles}
    nodes = np.array(list(value_at), dtype=int)
    new = _new_nodes(coarse, refinement, nodes, None, whole_edges=True)
    new = new[~taken[dofs.index(new, dofs.names[axis])]]
    if not len(new):
        return []
    held, weights = dofs.index(new, dofs.names[axis]), refinement.prolongation[new].tocsc()
    groups: dict[Value, list[int]] = {}
    for node, value in value_at.items():
        groups.setdefault(value, []).append(node)
    supports = [Support(held, 0.0)]
    for value, group in groups.items():
        shares = weights[:, group].sum(axis=1)
        if value != 0 and shares.any():
            supports.append(Support(held[shares != 0], value, shares=shares[shares != 0]))
    return supports


def _new_nodes(
    coarse: Mesh, refinement: Refinement, nodes: Array, place: Place | None, whole_edges: bool = False
) -> Array:
    """Those on the cells, faces and edges that the held `nodes` stand for."""
    if len(nodes) < 2:
        return np.arange(0)
    held = np.zeros(len(refinement.mesh.points), dtype=bool)
    held[nodes] = True
    found = [np.arange(0)]
    for block in _candidates(coarse, held, place):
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
    if isinstance(place, Mapping) or not _touched(boundary, len(held))[held].all():
        return [*cells, *(part for block in cells for part in (*_faces(block), _edges(block)))]
    faces = [_within(block, held) for block in boundary]
    loose = held & ~_touched(faces, len(held))
    lines = [_edges(block) for block in boundary if block.cell.dimension]
    # The few nodes of a linear simplex or wedge may all lie on two walls that meet.
    filled = [_within(block, held) for block in cells if block.cell.name not in _FEW_NODES]
    return [*own, *filled, *faces, *(Block(each.cell, each.nodes[loose[each.nodes].any(axis=1)]) for each in lines)]


def _of_set(mesh: Mesh, name: str) -> list[Block]:
    own = [edges_at(mesh, name)] if name in mesh.edge_sets else []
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
    return Block(block.cell, block.nodes[held[block.nodes].all(axis=1)])


def _touched(blocks: Iterable[Block], count: int) -> Array:
    mask = np.zeros(count, dtype=bool)
    for block in blocks:
        mask[block.nodes] = True
    return mask
