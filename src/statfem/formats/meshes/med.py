"""Read Salome's MED files, with their groups and numbers.

meshio is not used: it fails on nine-node quadrilaterals and on families without groups, and drops the numbers.
"""

import io
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.formats.meshes.foreign import reading
from statfem.formats.meshes.vtk_grid import REMESH
from statfem.mesh.cells import CELLS
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import Block
from statfem.text import decode, read_bytes

_TYPES = {
    "PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6", "QU4": "quad",
    "QU8": "quad8", "QU9": "quad9", "TE4": "tetra", "T10": "tetra10", "HE8": "hexahedron", "H20": "hexahedron20",
    "PE6": "wedge", "P15": "wedge15",
}  # fmt: skip
_NAMES = {"P18": "wedge18", "PY5": "pyramid", "P13": "pyramid13", "H27": "hexahedron27"}


def read_med(path: Path) -> Draft:
    import h5py  # slow to import

    content = read_bytes(path)
    with reading("MED mesh"), h5py.File(io.BytesIO(content)) as file:
        names = list(file["ENS_MAA"])
        if len(names) != 1:
            raise InputError(f"The file holds {len(names)} meshes ({listing(names)}). Export one of them.")
        mesh = file["ENS_MAA"][names[0]]
        if mesh.attrs.get("TYP", 0) or mesh.attrs.get("REP", 0):
            raise InputError("The mesh is a structured grid, or is not Cartesian. Export it as an unstructured one.")
        steps = [mesh] if "NOE" in mesh else [each for each in mesh.values() if "NOE" in each]
        if len(steps) > 1:
            raise InputError(f"The mesh changes over {len(steps)} steps. Export one of them.")
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{names[0]}", {})
        return _draft(steps[0], int(mesh.attrs.get("ESP", mesh.attrs["DIM"])), families)


def _draft(step: Any, dimension: int, families: Any) -> Draft:
    """Tables are stored column by column, and nodes are counted from 1."""
    nodes, kinds = step["NOE"], step.get("MAI", {})
    draft = Draft(nodes["COO"][()].astype(float).reshape(dimension, -1).T, [])
    tags, numbers = [np.arange(0)], [np.arange(0)]
    for code, kind in kinds.items():
        if code not in _TYPES:
            raise InputError(f"Cells of the type '{_NAMES.get(code, code)}' are not supported. {REMESH}")
        cell = CELLS[_TYPES[code]]
        table = kind["NOD"][()].astype(np.int64).reshape(len(cell.nodes), -1).T - 1
        # MED's solids are the mirror images of ours, with the same order of edges.
        draft.blocks.append(Block(cell, table[:, cell.mirror] if cell.dimension == 3 else table))
        tags.append(_column(kind, "FAM", len(table)))
        numbers.append(_column(kind, "NUM", len(table)))
    ids = np.concatenate(numbers)
    top = draft.dimension
    own = np.concatenate([ids[:0], *(ids[rows] for block, rows in draft.spans() if block.cell.dimension == top)])
    if own.all() and len(np.unique(own)) == len(own):
        draft.element_ids = ids
    if "NUM" in nodes:
        draft.node_ids = _column(nodes, "NUM", len(draft.points))
    draft.node_sets = _groups(families.get("NOEUD", {}), _column(nodes, "FAM", len(draft.points)))
    draft.element_sets = _groups(families.get("ELEME", {}), np.concatenate(tags))
    return draft


def _column(entities: Any, name: str, count: int) -> Array:
    return entities[name][()].astype(np.int64).reshape(count) if name in entities else np.zeros(count, dtype=np.int64)


def _groups(families: Any, tags: Array) -> dict[str, Array]:
    """Each node or element has one family, which lists the groups that it is in."""
    members = defaultdict(list)
    for family in families.values():
        for name in family["GRO/NOM"][()] if "GRO" in family else ():
            members[decode(name.tobytes().partition(b"\0")[0]).strip()].append(family.attrs["NUM"])
    return {name: np.flatnonzero(np.isin(tags, numbers)) for name, numbers in members.items()}
