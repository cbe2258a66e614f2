"""Carry a draft's named sets over to the finished mesh."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.mesh.draft import ALL_FREE_SIDES, Draft
from statfem.mesh.mesh import Block, Mesh, corner_keys, sorted_unique


def with_sets(mesh: Mesh, as_read: Mesh, draft: Draft, node_number: Array, cell_number: Array) -> Mesh:
    """The numbers are the mesh's for each row of the draft, or −1. Sides refer to the cells as read, not reoriented."""
    notes = list(mesh.notes)
    node_sets = {name: node_number[nodes] for name, nodes in draft.node_sets.items()}
    parts: dict[str, list[Block]] = defaultdict(list)
    cell_sets = {}
    for name, members in draft.element_sets.items():
        cells = cell_number[members]
        if (cells >= 0).any():
            cell_sets[name] = sorted_unique(cells[cells >= 0])
        start = 0
        for block in draft.blocks:
            rows = members[(members >= start) & (members < start + len(block))] - start
            start += len(block)
            if len(rows) and block.cell.dimension < mesh.dimension and not block.is_member:
                parts[name].append(Block(block.cell, node_number[block.nodes[rows]]))
    with_cells = [name for name in parts if name in cell_sets and name not in node_sets]
    for name, sides in draft.surfaces.items():
        faces = np.column_stack([cell_number[sides[:, 0]], sides[:, 1]])
        if (faces[:, 0] < 0).any():
            raise InputError(f"The surface '{name}' lies on elements that are no cells of the part. Remove it.")
        whole = faces[:, 1] == ALL_FREE_SIDES
        if whole.any():
            faces = np.vstack([faces[~whole], as_read.boundary[np.isin(as_read.boundary[:, 0], faces[whole, 0])]])
        parts[name].extend(block for block, _ in as_read.face_blocks(faces))
    for name in list(parts):
        if name in node_sets:
            notes += _tell_apart(name, node_sets, parts, mesh.dimension)
        elif draft.cells_join_sides and name in with_cells:
            own = [Block(cell, nodes) for cell, _, nodes in mesh.split(cell_sets[name])]
            notes += _unite(name, [*parts[name], *own], node_sets)
        else:
            notes += _unite(name, parts[name], node_sets)
    if with_cells and not draft.cells_join_sides:
        notes.append(
            f"The sets {listing(with_cells)} hold both cells and faces, edges or points. Supports leave out the cells."
        )
    return _attach(replace(mesh, cell_sets=cell_sets), node_sets, parts, notes)


def _unite(name: str, blocks: list[Block], node_sets: dict[str, Array]) -> list[str]:
    """Give a set of several dimensions the nodes of them all. Returns the notes."""
    dimensions = sorted({block.cell.dimension for block in blocks})
    if len(dimensions) < 2:
        return []
    node_sets[name] = _nodes_of(blocks)
    return [
        f"The set '{name}' holds elements of the dimensions {listing(dimensions)}. Supports take the nodes of them "
        "all, but a load may act on one kind only. For loads, give each kind its own name."
    ]


def _tell_apart(name: str, node_sets: dict[str, Array], parts: dict[str, list[Block]], dimension: int) -> list[str]:
    """Where nodes and elements of one name differ, give each a further name. Returns the notes."""
    blocks, nodes = parts[name], node_sets[name]
    if np.array_equal(_nodes_of(blocks), sorted_unique(nodes)):
        return []
    if dimension > 1 and all(block.cell.dimension == dimension - 1 for block in blocks):
        other, what = "surface", "a surface, which differ. Supports take the nodes, and loads on faces the surface"
    else:
        other, what = "elements", "a set of edges or points, which differ. Supports take the nodes of both"
        node_sets[name] = np.union1d(nodes, _nodes_of(blocks))
    parts[f"{name}.{other}"], node_sets[f"{name}.nodes"] = blocks, nodes
    return [f"'{name}' names both a node set and {what}. To choose, use '{name}.nodes' or '{name}.{other}'."]


def _nodes_of(blocks: list[Block]) -> Array:
    return sorted_unique(np.concatenate([np.arange(0), *(block.nodes.ravel() for block in blocks)]))


def _attach(mesh: Mesh, node_sets: dict[str, Array], parts: Mapping[str, list[Block]], notes: list[str]) -> Mesh:
    """Attach sets of faces, edges and points to the cells that they bound."""
    face_sets, edge_sets = {}, {}
    order = np.argsort(mesh.face_keys) if parts else np.arange(0)
    for name, blocks in parts.items():
        faces, edges = [], []
        for block in blocks:
            if block.cell.dimension == mesh.dimension - 1:
                keys = corner_keys(block)
                found = order[np.searchsorted(mesh.face_keys, keys, sorter=order) % len(order)] if len(order) else order
                if not len(order) or (mesh.face_keys[found] != keys).any():
                    raise InputError(
                        f"The set '{name}' holds elements that are no side of any cell. If they are shells or "
                        "beams, give them a section in the case. Otherwise remove them, or embed them before meshing."
                    )
                faces.append(found)
            elif block.cell.dimension == 1:
                edges.append(block.nodes[:, :2])
            if block.cell.dimension < mesh.dimension - 1 or mesh.dimension == 1:
                node_sets[name] = np.concatenate([node_sets.get(name, np.arange(0)), block.nodes.ravel()])
        if faces:
            face_sets[name] = mesh.faces[sorted_unique(np.concatenate(faces))]
        if edges:
            edge_sets[name] = np.concatenate(edges)
    for name, nodes in node_sets.items():
        if (nodes < 0).any():
            notes.append(f"{(nodes < 0).sum()} nodes of the set '{name}' belong to no cell and are left out.")
    node_sets = {name: sorted_unique(nodes[nodes >= 0]) for name, nodes in node_sets.items()}
    return replace(mesh, node_sets=node_sets, face_sets=face_sets, edge_sets=edge_sets, notes=tuple(notes))
