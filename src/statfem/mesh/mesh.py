"""A mesh of one or more kinds of cell, with named sets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.mesh.cells import Cell

WARNING = "Warning: "  # opens a note that may mean a wrong result


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one kind. `nodes` is (cell, node of the cell)."""

    cell: Cell
    nodes: Array

    def __len__(self) -> int:
        return len(self.nodes)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes, and cells that are numbered through the blocks in order.

    A face is a row (cell, side of that cell), and an edge is a row of its two end nodes. `node_ids` and
    `cell_ids` are the labels of the file. `thickness` is the file's value by cell, NaN where it gives
    none. `notes` says what reading the file changed or assumed.
    """

    points: Array
    blocks: tuple[Block, ...]
    node_ids: Array
    cell_ids: Array
    node_sets: Mapping[str, Array] = field(default_factory=dict)
    edge_sets: Mapping[str, Array] = field(default_factory=dict)
    face_sets: Mapping[str, Array] = field(default_factory=dict)
    cell_sets: Mapping[str, Array] = field(default_factory=dict)
    thickness: Array | None = None
    analysis: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def cell_count(self) -> int:
        return len(self.cell_ids)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that may mean a wrong result."""
        return tuple(note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING))

    @cached_property
    def set_names(self) -> list[str]:
        return sorted({*self.node_sets, *self.edge_sets, *self.face_sets, *self.cell_sets})

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def cell_centers(self) -> Array:
        return np.concatenate(
            [block.cell.values(block.cell.center[None])[0] @ self.points[block.nodes] for block in self.blocks]
        )

    def equals(self, other: "Mesh") -> bool:
        """Whether nodes and cells are the same, up to round-off. Sets do not count."""
        return (
            self.points.shape == other.points.shape
            and np.allclose(self.points, other.points, rtol=0, atol=1e-9 * self.diameter)
            and len(self.blocks) == len(other.blocks)
            and all(np.array_equal(a.nodes, b.nodes) for a, b in zip(self.blocks, other.blocks, strict=True))
        )

    def spans(self) -> Iterator[tuple[Block, slice]]:
        """Each block with the numbers of its cells."""
        start = 0
        for block in self.blocks:
            yield block, slice(start, start + len(block))
            start += len(block)

    def split(self, cells: Array) -> Iterator[tuple[Cell, Array, Array]]:
        """Group cell numbers by block: the kind, the positions in `cells`, and those cells' nodes."""
        for block, span in self.spans():
            where = np.flatnonzero((cells >= span.start) & (cells < span.stop))
            if len(where):
                yield block.cell, where, block.nodes[cells[where] - span.start]

    def face_blocks(self, faces: Array) -> Iterator[tuple[Block, Array]]:
        """The faces as blocks of outward-facing cells, each with its positions in `faces`. A block of wedges gives up
        to two. Faces that are in the order of `self.faces`, as the boundary's are, stay in order."""
        for cell, where, nodes in self.split(faces[:, 0]):
            for face, rows, local in cell.split_sides(faces[where, 1]):
                yield Block(face, np.take_along_axis(nodes[rows], local, axis=1)), where[rows]

    @cached_property
    def faces(self) -> Array:
        """Every side of every cell: (face, 2)."""
        parts = []
        for block, span in self.spans():
            cells, sides = np.meshgrid(np.arange(span.start, span.stop), np.arange(len(block.cell.shape.sides)))
            parts.append(np.column_stack([cells.ravel(), sides.ravel()]))
        return np.concatenate(parts)

    @cached_property
    def face_keys(self) -> Array:
        """One value for each row of `faces`, equal where two cells share the face."""
        keys = np.empty(len(self.faces), dtype=_KEY)
        for block, where in self.face_blocks(self.faces):
            keys[where] = corner_keys(block)
        return keys

    @cached_property
    def boundary(self) -> Array:
        """The faces that belong to one cell only."""
        halves = self.face_keys.view(np.int64).reshape(-1, 2)  # which sort several times faster than bytes
        order = np.lexsort(halves.T)
        differs = np.concatenate([[True], np.diff(halves[order], axis=0).any(axis=1), [True]])
        return self.faces[np.sort(order[differs[:-1] & differs[1:]])]

    @cached_property
    def node_pairs(self) -> Array:
        """The pairs i ≤ j of nodes that share a cell, sorted: (pair, 2)."""
        count = len(self.points)
        codes = []
        for block in self.blocks:
            first, second = np.triu_indices(block.nodes.shape[1])
            ordered = np.sort(block.nodes, axis=1)
            codes.append((ordered[:, first] * count + ordered[:, second]).ravel())
        return np.column_stack(np.divmod(sorted_unique(np.concatenate(codes)), count))


_KEY = np.dtype("V16")


def corner_keys(block: Block) -> Array:
    """A sortable value for each face that depends on its corners and not on their order."""
    corners = np.full((len(block), 4), -1, dtype=np.int32)
    count = block.cell.corner_count
    corners[:, :count] = np.sort(block.nodes[:, :count], axis=1)
    return corners.view(_KEY).ravel()


def sorted_unique(values: Array) -> Array:
    """As `np.unique`, whose hash table is many times slower on millions of integers."""
    ordered = np.sort(values, axis=None)
    return ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])] if ordered.size else ordered
