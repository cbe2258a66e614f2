"""A richer mesh of the same part: linear cells become quadratic, and quadratic cells are halved."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.mesh.curving import curved
from statfem.mesh.members import SHELL, Members, shell_normals, surface_axes
from statfem.mesh.mesh import Block, Mesh, sorted_unique
from statfem.mesh.subdivision import Subdivision, subdivision, turned


@dataclass(frozen=True, eq=False)
class Refinement:
    """The first nodes of `mesh` are those of the coarse mesh, and the children of a cell follow each other.
    Of the named sets, it keeps those of cells."""

    mesh: Mesh
    parent: Array  # the coarse cell of each cell
    prolongation: Sparse  # (node, coarse node): the coarse shape functions
    codes: tuple[Array, ...]  # of the new nodes in their order, for each round of a `Subdivision`

    def split(self, block: Block) -> tuple[Block, Array]:
        """What some cells, faces or edges of the coarse mesh become, and the row of `block` that each lies in."""
        rule, nodes = subdivision(block.cell, self.mesh.dimension, block.form), turned(block, self.mesh.points)
        count = self.prolongation.shape[1]
        for pairs, known in zip(rule.rounds, self.codes, strict=True):
            nodes = np.hstack([nodes, count + np.searchsorted(known, _codes(nodes, pairs))])
            count += len(known)
        return _children(rule, nodes, block), np.repeat(np.arange(len(block)), len(rule.children))

    def midpoints(self, ends: Array) -> Array:
        """The new node between each pair of nodes, or −1 if they are not the ends of a shell's edge."""
        codes = _codes(ends, [np.array([[0, 1]])])[:, 0]
        found = self.prolongation.shape[1] + np.searchsorted(self.codes[0], codes)
        return np.where(np.isin(codes, self.codes[0]), found, -1)

    def children(self, cells: Array) -> Array:
        return np.flatnonzero(np.isin(self.parent, cells))


def refined(mesh: Mesh, curve: bool = True) -> Refinement:
    """With `curve`, the new nodes of linear cells follow a boundary that is plainly a curve drawn as a polygon."""
    rules = [subdivision(block.cell, mesh.dimension, block.form) for block in mesh.blocks]
    nodes = [turned(block, mesh.points) for block in mesh.blocks]
    count, known = len(mesh.points), list[Array]()
    for step in range(2):
        codes = [_codes(own, rule.rounds[step]) for own, rule in zip(nodes, rules, strict=True)]
        known.append(sorted_unique(np.concatenate([each.ravel() for each in codes])))
        nodes = [np.hstack([a, count + np.searchsorted(known[-1], b)]) for a, b in zip(nodes, codes, strict=True)]
        count += len(known[-1])

    prolongation = _prolongation(mesh, rules, nodes, count)
    families = np.repeat([len(rule.children) for rule in rules], [len(block) for block in mesh.blocks])
    parent = np.repeat(np.arange(mesh.cell_count), families)
    richer = Mesh(
        points=prolongation @ mesh.points,
        blocks=tuple(map(_children, rules, nodes, mesh.blocks)),
        node_ids=np.concatenate([mesh.node_ids, mesh.node_ids.max() + 1 + np.arange(count - len(mesh.points))]),
        cell_ids=np.arange(1, len(parent) + 1),
        cell_sets={name: np.flatnonzero(np.isin(parent, cells)) for name, cells in mesh.cell_sets.items()},
        thickness=None if mesh.thickness is None else mesh.thickness[parent],
        analysis=mesh.analysis,
    )
    if mesh.has_members:
        richer = replace(richer, members=_members(richer, mesh.members_of(parent[richer.solid.cell_count :])))
    elif curve and all(block.cell.order == 1 for block in mesh.blocks):
        richer = replace(richer, points=curved(richer))
    return Refinement(richer, parent, prolongation, tuple(known))


def _members(richer: Mesh, members: Members) -> Members:
    """The quarters of a warped shell have normals of their own."""
    axes = members.axes.copy()
    for block, span in (each for each in richer.member_spans() if each[0].form == SHELL):
        own = np.r_[span] - richer.solid.cell_count
        axes[own] = surface_axes(shell_normals(richer.points[block.nodes]), axes[own, 0])
    return replace(members, axes=axes)


def _codes(nodes: Array, pairs: Sequence[Array]) -> Array:
    """A number for each new node that is the same in all cells that share it: (cell, new node)."""
    codes = np.empty((len(nodes), len(pairs)), dtype=np.int64)
    for column, each in enumerate(pairs):
        first, second = (nodes[:, ends].astype(np.int64) for ends in each.T)
        least = (np.minimum(first, second) << 31 | np.maximum(first, second)).min(axis=1)
        codes[:, column] = 2 * least + (len(each) > 1)  # a diagonal is never an edge
    return codes


def _children(rule: Subdivision, nodes: Array, parents: Block) -> Block:
    form = parents.form if parents.is_member else ""
    return Block(rule.cell, nodes[:, rule.children].reshape(-1, rule.children.shape[1]), form)


def _prolongation(mesh: Mesh, rules: Sequence[Subdivision], nodes: Sequence[Array], count: int) -> Sparse:
    """Each new node takes its row from one of the cells that it lies in."""
    old = np.arange(len(mesh.points))
    entries, done = [(np.ones(len(old)), old, old)], np.arange(count) < len(old)
    for block, rule, own in zip(mesh.blocks, rules, nodes, strict=True):
        for column, weights in enumerate(block.cell.values(rule.points).round(12)):
            cells = np.flatnonzero(~done[own[:, column]])
            new, first = np.unique(own[cells, column], return_index=True)
            done[new] = True
            entries += [(np.full(len(new), weights[k]), new, own[cells[first], k]) for k in np.flatnonzero(weights)]
    values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
    return sparse.csr_array((values, (rows, columns)), shape=(count, len(old)))
