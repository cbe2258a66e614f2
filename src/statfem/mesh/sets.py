"""Carry a draft's named sets over to the finished mesh."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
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
            if len(rows) and block.cell.dimension < mesh.dimension:
                parts[name].append(Block(block.cell, node_number[block.nodes[rows]]))
    for name, sides in draft.surfaces.items():
        faces = np.column_stack([cell_number[sides[:, 0]], sides[:, 1]])
        if (faces[:, 0] < 0).any():
            raise InputError(f"The surface '{name}' lies on elements that are no cells of the part. Remove it.")
        whole = faces[:, 1] == ALL_FREE_SIDES
        if whole.any():
            faces = np.vstack([faces[~whole], as_read.boundary[np.isin(as_read.boundary[:, 0], faces[whole, 0])]])
        surface = [block for block, _ in as_read.face_blocks(faces)]
        parts[name].extend(surface)
        if name in node_sets and not _covers(surface, node_sets[name]):
            parts[f"{name}.surface"], node_sets[f"{name}.nodes"] = surface, node_sets[name]
            notes.append(
                f"'{name}' names both a node set and a surface, which differ. Supports take the nodes, and loads on "
                f"faces the surface. To choose, use '{name}.nodes' or '{name}.surface'."
            )
    return _attach(replace(mesh, cell_sets=cell_sets), node_sets, parts, notes)


def _covers(faces: list[Block], nodes: Array) -> bool:
    on_faces = np.concatenate([np.arange(0), *(block.nodes.ravel() for block in faces)])
    return np.array_equal(sorted_unique(on_faces), sorted_unique(nodes))


def _attach(mesh: Mesh, node_sets: dict[str, Array], parts: Mapping[str, list[Block]], notes: list[str]) -> Mesh:
    """Attach sets of faces, edges and points to the cells that they bound."""
    face_sets, edge_sets = {}, {}
    order = np.argsort(mesh.face_keys) if parts else np.arange(0)
    for name, blocks in parts.items():
        faces, edges = [], []
        for block in blocks:
            if block.cell.dimension == mesh.dimension - 1:
                keys = corner_keys(block)
                found = order[np.minimum(np.searchsorted(mesh.face_keys, keys, sorter=order), len(order) - 1)]
                if (mesh.face_keys[found] != keys).any():
                    raise InputError(
                        f"The set '{name}' holds elements that are no side of any cell. Shells and beams "
                        "are not supported: remove them, or embed them in the part before meshing."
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
