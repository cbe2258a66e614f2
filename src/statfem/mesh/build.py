"""Turn what a file or a user supplies into a checked mesh, and note what that changed."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from statfem.arguments import as_numbers, checked
from statfem.arrays import AXES, Array, format_point
from statfem.errors import InputError, choices, listing
from statfem.mesh.cells import CELLS, WEDGE
from statfem.mesh.collapsed import reduce_collapsed
from statfem.mesh.draft import Draft
from statfem.mesh.geometry import determinants, jacobians
from statfem.mesh.joints import joint_notes
from statfem.mesh.members import BEAM, MEMBER_FORMS, SHELL, in_space
from statfem.mesh.mesh import Block, Mesh, sorted_unique
from statfem.mesh.patches import check_members, member_notes
from statfem.mesh.pieces import piece_notes, stray_notes
from statfem.mesh.sets import with_sets
from statfem.mesh.splitting import linear_members

MAX_NODES = 5_000_000


@checked
def make_mesh(points: Any, cells: Mapping[str, ArrayLike], node_sets: Any = None, cell_sets: Any = None) -> Mesh:
    """A mesh from coordinates (node, axis) and zero-based connectivities by cell name, such as `quad`."""
    coordinates = as_numbers(points, "`points`")
    if coordinates.ndim not in (1, 2) or not coordinates.size or not cells:
        raise InputError("A mesh needs `points` with the shape (node, axis), and at least one kind of `cells`.")
    blocks = []
    for name, nodes in cells.items():
        if name not in CELLS:
            raise InputError(f"There is no cell '{name}'. {choices(str(name), CELLS)}")
        blocks.append(Block(CELLS[name], _indices(nodes, f"cells['{name}']")))
        if blocks[-1].nodes.shape[1:] != (len(CELLS[name].nodes),):
            raise InputError(f"Each '{name}' needs a row of {len(CELLS[name].nodes)} node numbers.")
    draft = Draft(coordinates.reshape(len(coordinates), -1), blocks)
    draft.node_sets = _sets(node_sets, "node_sets", len(coordinates))
    draft.element_sets = _sets(cell_sets, "cell_sets", sum(map(len, blocks)))
    return finish(draft)


def _indices(values: ArrayLike, what: str) -> Array:
    numbers = as_numbers(values, f"`{what}`")
    if np.asarray(values).dtype == bool or not (np.isfinite(numbers) & (numbers == numbers.round())).all():
        raise InputError(f"`{what}` must hold whole numbers that count from 0. For a mask, use `np.flatnonzero`.")
    return numbers.astype(np.int64)


def _sets(sets: Any, key: str, count: int) -> dict[str, Array]:
    if not isinstance(sets, Mapping | None) and not (isinstance(sets, list | tuple) and not sets):
        raise InputError(f"`{key}` must be a dict of arrays, by name.")
    found = {str(name): _indices(members, f"{key}['{name}']").ravel() for name, members in (sets or {}).items()}
    for name, members in found.items():
        if ((members < 0) | (members >= count)).any():
            raise InputError(f"`{key}['{name}']` must hold numbers from 0 to {count - 1}. Correct it.")
    return found


def finish(draft: Draft, known_whole: bool = False) -> Mesh:
    """Keep the members and the other cells of the highest dimension, and the nodes that they use, oriented and checked.

    `known_whole` spares the search for unjoined pieces.
    """
    _check_numbers(draft)
    source, draft = draft, linear_members(_curved_as_members(reduce_collapsed(draft)))
    notes = [*draft.notes, *stray_notes(draft)]
    blocks, elements = _domain(draft)
    used = sorted_unique(np.concatenate([block.nodes.ravel() for block in blocks]))
    if len(used) < len(draft.points):
        notes.append(f"{len(draft.points) - len(used)} nodes belong to no cell and are left out.")
    node_number = np.full(len(draft.points), -1)
    node_number[used] = np.arange(len(used))
    cell_number = np.full(draft.element_count, -1)
    cell_number[elements] = np.arange(len(elements))
    as_read = Mesh(
        points=_flatten(draft.points[used], _space(draft, blocks, elements), notes, blocks[-1].is_member),
        blocks=tuple(replace(block, nodes=node_number[block.nodes]) for block in blocks),
        node_ids=draft.node_labels[used],
        cell_ids=draft.element_labels[elements],
        thickness=None if draft.thickness is None else draft.thickness[elements],
        analysis=draft.analysis,
        added_ids=draft.added_ids,
        source=source,
    )
    solids = _orient(as_read.solid, notes, draft.wedges_either_way)
    mesh = replace(as_read, blocks=solids + as_read.blocks[len(solids) :])
    _check_conforming(mesh)
    check_members(mesh)
    if mesh.has_members:
        notes += member_notes(mesh)
    elif not known_whole:
        notes += piece_notes(mesh)
    if solids and not known_whole:
        notes += joint_notes(mesh.solid)

    return with_sets(replace(mesh, notes=tuple(notes)), as_read, draft, node_number, cell_number)


def _check_numbers(draft: Draft) -> None:
    if len(draft.points) > MAX_NODES:
        raise InputError(f"The mesh has {len(draft.points):,} nodes; the limit is {MAX_NODES:,}. Coarsen it.")
    if not draft.dimension:
        raise InputError("There are no cells. Mesh the part, and export its elements with the nodes.")
    bad = np.flatnonzero(~(np.abs(draft.points) < 1e30).all(axis=1))
    if len(bad):
        ids = draft.node_labels[bad]
        raise InputError(f"The coordinates of nodes {listing(ids.tolist())} are not finite. Correct them.")
    for nodes in [*(block.nodes for block in draft.blocks), *draft.node_sets.values()]:
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(draft.points):
            raise InputError(f"A cell or set refers to a node outside 0 to {len(draft.points) - 1}. Correct it.")
    count = draft.element_count
    for name, members in draft.element_sets.items():
        if members.size and not 0 <= members.min() <= members.max() < count:
            raise InputError(f"The set '{name}' refers to a cell outside 0 to {count - 1}. Correct it.")


def _curved_as_members(draft: Draft) -> Draft:
    """Lines that leave the x axis are beams, and surfaces that leave the x-y plane are shells."""
    top = draft.dimension
    own = [block for block in draft.blocks if block.cell.dimension == top and len(block)]
    if top == 3 or draft.space or any(block.is_member for block in own):
        return draft
    extent = np.ptp(draft.points[np.concatenate([block.nodes.ravel() for block in own])], axis=0)
    if not (extent[top:] > 1e-8 * np.linalg.norm(extent)).any():
        return draft
    form = SHELL if top == 2 else BEAM
    return replace(
        draft, blocks=[replace(each, form=form) if each in own else each for each in draft.blocks], analysis=None
    )


def _domain(draft: Draft) -> tuple[list[Block], Array]:
    """One block for each kind of cell, the solids first, and those cells' element numbers."""
    nodes, numbers, dimension = defaultdict(list), defaultdict(list), draft.dimension
    for block, elements in draft.spans():
        if (block.cell.dimension == dimension or block.is_member) and len(block):
            nodes[block.cell, block.form].append(block.nodes)
            numbers[block.cell, block.form].append(elements)
    kinds = sorted(nodes, key=lambda kind: kind[1] in MEMBER_FORMS)
    blocks = [Block(cell, np.concatenate(nodes[cell, form]), form) for cell, form in kinds]
    return blocks, np.concatenate([part for kind in kinds for part in numbers[kind]])


def _space(draft: Draft, blocks: list[Block], elements: Array) -> int:
    """How many coordinates the nodes have."""
    solids = [block for block in blocks if not block.is_member]
    if len(solids) == len(blocks):
        return blocks[0].cell.dimension
    heights = in_space(draft.points)[np.concatenate([block.nodes.ravel() for block in blocks]), 2]
    flat = np.ptp(heights) <= 1e-8 * np.linalg.norm(np.ptp(draft.points, axis=0)) and draft.dimension < 3
    space = 3 if any(block.form == SHELL for block in blocks) else draft.space or (2 if flat else 3)
    if solids and solids[0].cell.dimension != space:
        bare = draft.element_labels[elements[: sum(map(len, solids))]]
        raise InputError(
            f"Cells {listing(bare.tolist())} are {solids[0].cell.dimension}D in a {space}D model, so they need a "
            "section "
            "like the others. Give them one, or remove them."
        )
    return space


def _flatten(points: Array, dimension: int, notes: list[str], members: bool) -> Array:
    if points.shape[1] < dimension and not members:
        raise InputError(f"The cells are {dimension}D but the nodes have {points.shape[1]} coordinates. Add the rest.")
    size = np.linalg.norm(np.ptp(points, axis=0))
    for axis in range(dimension, points.shape[1]):
        if np.ptp(points[:, axis]) > 1e-8 * size:
            raise InputError(
                f"The model is {dimension}D, but {AXES[axis]} varies. Put it in the x-y plane, or make it 3D."
            )
        if abs(points[0, axis]) > 1e-8 * size:
            notes.append(f"The mesh lies at {AXES[axis]} = {points[0, axis]:.6g}; that coordinate is ignored.")
    return np.ascontiguousarray(in_space(points[:, :3])[:, :dimension])


def _orient(mesh: Mesh, notes: list[str], wedges_either_way: bool) -> tuple[Block, ...]:
    blocks, turned = [], 0
    for block, span in mesh.spans():
        cell, coordinates = block.cell, mesh.points[block.nodes]
        inner = determinants(jacobians(coordinates, cell.gradients(cell.quadrature[0])))
        scale = np.ptp(coordinates, axis=1).max(axis=1, keepdims=True) ** mesh.dimension
        inverted = inner.sum(axis=1) < 0
        bad = (np.where(inverted[:, None], -inner, inner) <= 1e-12 * scale).any(axis=1)
        bad |= (np.diff(np.sort(block.nodes, axis=1), axis=1) == 0).any(axis=1)
        if bad.any():
            raise InputError(
                f"Cells {listing(mesh.cell_ids[span][bad].tolist())} are degenerate: flat, collapsed or twisted. "
                f"The first is near {format_point(coordinates[bad][0].mean(axis=0))}. Remesh there."
            )
        outer = determinants(jacobians(coordinates, cell.gradients(cell.shape.corners)))
        folded = (np.where(inverted[:, None], -outer, outer) < -1e-6 * scale).any(axis=1)
        if folded.any():
            ids = listing(mesh.cell_ids[span][folded].tolist())
            notes.append(f"Cells {ids} fold over at a corner, so their stress is unreliable. Remesh there.")
        turned += 0 if wedges_either_way and cell.shape is WEDGE else int(inverted.sum())
        blocks.append(replace(block, nodes=np.where(inverted[:, None], block.nodes[:, cell.mirror], block.nodes)))
    if turned:
        notes.append(f"{turned} cells were inverted (clockwise) and are reoriented.")
    return tuple(blocks)


def _check_conforming(mesh: Mesh) -> None:
    if len({block.cell.order for block in mesh.solid.blocks}) > 1:
        nodes = [np.concatenate([b.nodes.ravel() for b in mesh.solid.blocks if b.cell.order == o]) for o in (1, 2)]
        if np.intersect1d(nodes[0], nodes[1]).size:
            raise InputError("Linear and quadratic cells meet, which leaves gaps. Mesh with one order.")
    for block, span in mesh.spans():
        corners = np.sort(block.nodes[:, : block.cell.corner_count], axis=1)
        order = np.lexsort(corners.T)
        repeated = order[1:][(np.diff(corners[order], axis=0) == 0).all(axis=1)]
        if len(repeated):
            ids = listing(mesh.cell_ids[span][repeated].tolist())
            raise InputError(f"Cells {ids} repeat other cells, which doubles their stiffness. Delete them.")
