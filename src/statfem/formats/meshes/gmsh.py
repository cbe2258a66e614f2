"""Read Gmsh's formats 2.2 and 4.1, as text or binary, with their physical groups.

meshio is not used: it fails on 4.1 files saved with "save all", and repeats a 2.2 cell for each of its groups.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.draft import Draft, rows_of
from statfem.mesh.mesh import Block

_TYPES = {
    15: "vertex", 1: "line", 8: "line3", 2: "triangle", 9: "triangle6", 3: "quad", 16: "quad8", 10: "quad9",
    4: "tetra", 11: "tetra10", 6: "wedge", 18: "wedge15", 5: "hexahedron", 17: "hexahedron20",
}  # fmt: skip
_TO_VTK = {
    "tetra10": [0, 1, 2, 3, 4, 5, 6, 7, 9, 8],
    "wedge15": [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11],
    "hexahedron20": [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15],
}
_REFUSED = {
    **dict.fromkeys((7, 14, 19), "pyramids are not supported. Mesh with tetrahedra, prisms or bricks"),
    12: "27-node bricks are not supported. Set Mesh.SecondOrderIncomplete = 1",
    13: "18-node prisms are not supported. Set Mesh.SecondOrderIncomplete = 1",
}


@dataclass(frozen=True)
class _Elements:
    cell: Cell
    ids: Array
    nodes: Array
    groups: dict[int, Array]  # physical tag: rows


class _Section:
    """The numbers of one section, taken in order."""

    def __init__(self, content: bytes, name: str, binary: bool) -> None:
        start = re.search(rb"(?m)^\$" + name.encode() + rb"[ \t]*\r?\n", content)
        end = content.find(b"$End" + name.encode(), start.end()) if start else -1
        if start is None or end < 0:
            raise InputError(f"The section ${name} is missing or cut off. Save the mesh again.")
        self.name, self.binary, self.position = name, binary, 0
        self.body = content[start.end() : end]
        self._first_line = content.count(b"\n", 0, start.end()) + 1
        self._numbers: Array | None = None

    def take(self, count: int, dtype: str | np.dtype) -> Array:
        kind = np.dtype(dtype)
        width = kind.itemsize if self.binary else 1
        available = len(self.body) if self.binary else len(self.numbers)
        if not 0 <= count <= (available - self.position) // width:
            raise InputError(f"The section ${self.name} holds less than it announces. Save the mesh again.")
        start, self.position = self.position, self.position + count * width
        values = np.frombuffer(self.body, kind, count, start) if self.binary else self.numbers[start : self.position]
        if kind.kind in "fV":
            return values
        if not self.binary and not ((np.abs(values) < 2**53) & (values == np.floor(values))).all():
            raise InputError(f"The section ${self.name} has a fraction where a count belongs. Save the mesh again.")
        return values.astype(np.int64)

    def integers(self, count: int, dtype: str = "<i4") -> list[int]:
        return self.take(count, dtype).tolist()

    def count_line(self) -> int:
        """The count that opens a section of format 2.2, which is text even in a binary file."""
        if not self.binary:
            return self.integers(1)[0]
        self.position = self.body.index(b"\n") + 1
        return int(self.body[: self.position])

    @property
    def numbers(self) -> Array:
        if self._numbers is None:
            try:
                self._numbers = np.array(self.body.split(), dtype=float)
            except ValueError:
                lines = enumerate(self.body.split(b"\n"), self._first_line)
                line = next((number for number, text in lines if re.search(rb"[^-+.\deE\s]", text)), None)
                place = f"Line {line}" if line else f"The section ${self.name}"
                raise InputError(f"{place} holds something other than numbers. Save the mesh again.") from None
        return self._numbers


def read_gmsh(content: bytes) -> Draft:
    content = content.removeprefix(b"\xef\xbb\xbf")
    header = _Section(content, "MeshFormat", binary=True).body.split()
    version = header[0].decode(errors="replace") if header else ""
    if len(header) < 3 or not (version.startswith("2") or version == "4.1"):
        raise InputError(f"Gmsh's format '{version}' is not supported. Save the mesh as version 4.1 or 2.2.")
    if b"$PartitionedEntities" in content:
        raise InputError("Partitioned meshes are not supported. Save the mesh without partitions.")
    binary = header[1] == b"1"
    try:
        ids, points, elements = (_read_4 if version == "4.1" else _read_2)(content, binary)
    except InputError:
        raise
    except (ValueError, IndexError):
        raise InputError("The nodes or elements do not follow Gmsh's format. Save the mesh again.") from None

    names = _physical_names(content)
    members = defaultdict(list)
    start = 0
    for each in elements:
        for tag, rows in each.groups.items():
            members[names.get((each.cell.dimension, tag), f"group_{each.cell.dimension}_{tag}")].append(start + rows)
        start += len(each.ids)
    nodes = rows_of(ids, np.concatenate([np.arange(0), *(each.nodes.ravel() for each in elements)]), "node")
    blocks = []
    for each, part in zip(elements, np.split(nodes, np.cumsum([e.nodes.size for e in elements])), strict=False):
        blocks.append(Block(each.cell, part.reshape(each.nodes.shape)[:, _TO_VTK.get(each.cell.name, slice(None))]))
    draft = Draft(points, blocks, ids, np.concatenate([np.arange(0), *(each.ids for each in elements)]))
    draft.element_sets = {name: np.concatenate(rows) for name, rows in members.items()}
    draft.cells_join_sides = True
    if names and not members:
        draft.notes.append(
            "The file names physical groups but assigns no element to them, as format 2.2 does with "
            "'save all'. To use the groups, save without that option, or as version 4.1."
        )
    return draft


def _cell(code: int) -> Cell:
    if code not in _TYPES:
        reason = _REFUSED.get(code, "it is not supported. Mesh with order 1 or 2")
        raise InputError(f"The mesh has elements of Gmsh's type {code}; {reason}.")
    return CELLS[_TYPES[code]]


def _physical_names(content: bytes) -> dict[tuple[int, int], str]:
    if b"$PhysicalNames" not in content:
        return {}
    body = _Section(content, "PhysicalNames", binary=True).body
    try:
        text = body.decode()
    except UnicodeDecodeError:
        text = body.decode("cp1252", errors="replace")
    return {(int(dim), int(tag)): name for dim, tag, name in re.findall(r'(\d)[ \t]+-?(\d+)[ \t]+"(.*)"', text)}


def _read_4(content: bytes, binary: bool) -> tuple[Array, Array, list[_Elements]]:
    physical = {}
    if b"$Entities" in content:
        section = _Section(content, "Entities", binary)
        for dimension, count in enumerate(section.integers(4, "<u8")):
            for _ in range(count):
                (tag,) = section.integers(1)
                section.take(6 if dimension else 3, "<f8")
                physical[dimension, tag] = section.integers(section.integers(1, "<u8")[0])
                if dimension:
                    section.integers(section.integers(1, "<u8")[0])

    section = _Section(content, "Nodes", binary)
    ids, points = [np.arange(0)], [np.zeros((0, 3))]
    for _ in range(section.integers(4, "<u8")[0]):
        dimension, _, parametric = section.integers(3)
        (count,) = section.integers(1, "<u8")
        ids.append(section.take(count, "<u8"))
        width = 3 + dimension * parametric
        points.append(section.take(count * width, "<f8").reshape(count, width)[:, :3])

    section = _Section(content, "Elements", binary)
    elements = []
    for _ in range(section.integers(4, "<u8")[0]):
        dimension, entity, code = section.integers(3)
        (count,) = section.integers(1, "<u8")
        cell = _cell(code)
        table = section.take(count * (1 + len(cell.nodes)), "<u8").reshape(count, 1 + len(cell.nodes))
        groups = {abs(tag): np.arange(count) for tag in physical.get((dimension, entity), [])}
        elements.append(_Elements(cell, table[:, 0], table[:, 1:], groups))
    return np.concatenate(ids), np.concatenate(points), elements


def _nodes_2(content: bytes, binary: bool) -> tuple[Array, Array]:
    section = _Section(content, "Nodes", binary)
    count = section.count_line()
    if binary:
        records = section.take(count, np.dtype([("id", "<i4"), ("point", "<f8", 3)]))
        ids, points = records["id"].astype(np.int64), records["point"]
    else:
        table = section.take(4 * count, "<f8").reshape(count, 4)
        ids, points = np.nan_to_num(table[:, 0]).clip(-1, 2**53).astype(np.int64), table[:, 1:]
    return ids, points


def _parametric_nodes_2(content: bytes, binary: bool) -> tuple[Array, Array]:
    """Each node goes on with its entity's dimension and tag, and one parameter on a curve or two on a surface."""
    section = _Section(content, "ParametricNodes", binary)
    ids, points = [], []
    for _ in range(section.count_line()):
        ids += section.integers(1)
        points.append(section.take(3, "<f8"))
        dimension, _ = section.integers(2)
        section.take(dimension if dimension < 3 else 0, "<f8")
    return np.array(ids, dtype=np.int64), np.reshape(points, (-1, 3))


def _read_2(content: bytes, binary: bool) -> tuple[Array, Array, list[_Elements]]:
    ids, points = (_parametric_nodes_2 if b"$ParametricNodes" in content else _nodes_2)(content, binary)
    section = _Section(content, "Elements", binary)
    remaining = section.count_line()
    size = (len(section.body) - section.position) // 4 if binary else len(section.numbers) - 1
    numbers, position = section.integers(size), 0
    rows = defaultdict(list)
    while remaining > 0:
        # A binary header (type, count, tags) opens a run of elements; a text line is (id, type, tags, ...).
        first, second, tags = numbers[position : position + 3]
        code, run = (first, second) if binary else (second, 1)
        width = len(_cell(code).nodes)
        position += 3
        if run < 1 or tags < 0 or position + run * (binary + tags + width) > len(numbers):
            raise ValueError
        for _ in range(run):
            label = numbers[position] if binary else first
            position += binary + tags + width
            group = numbers[position - width - tags] if tags else 0
            rows[code].append([label, group, *numbers[position - width : position]])
        remaining -= run

    elements = []
    for code, listed in rows.items():
        table = np.array(listed)
        # An element is listed once for each of its groups, and turned over for a group that holds it reversed.
        _, first_row, same = np.unique(np.sort(table[:, 2:], axis=1), axis=0, return_index=True, return_inverse=True)
        kept = np.sort(first_row)
        row = np.searchsorted(kept, first_row[same.ravel()])
        groups = {int(tag): row[np.abs(table[:, 1]) == tag] for tag in np.unique(np.abs(table[:, 1])) if tag}
        elements.append(_Elements(_cell(code), table[kept, 0], table[kept, 2:], groups))
    return ids, points, elements
