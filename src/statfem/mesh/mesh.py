"""A mesh of one or more kinds of cell, with named sets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from statfem.arrays import Array
from statfem.mesh.cells import Cell
from statfem.mesh.members import MEMBER_FORMS, Members

if TYPE_CHECKING:
    from scipy.spatial import KDTree

REDUCED, INCOMPATIBLE = "reduced", "incompatible"
SECTION_SET = "sections[{}]"  # the name of the set of each section's cells
WARNING = "Warning: "  # opens a note that may mean a wrong result


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one kind. `nodes` is (cell, node of the cell). `form` is empty for a plain solid. Others have `REDUCED`
    integration or `INCOMPATIBLE` modes, or are members: trusses, beams or shells."""

    cell: Cell
    nodes: Array
    form: str = ""

    def __len__(self) -> int:
        return len(self.nodes)

    @property
    def is_member(self) -> bool:
        return self.form in MEMBER_FORMS

    @property
    def quadrature(self) -> tuple[Array, Array]:
        return self.cell.gauss(2) if self.form == REDUCED else self.cell.quadrature


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes, and cells that are numbered through the blocks in order: solids first, and then members.

    A face is a row (cell, side of that cell), and an edge is a row of its two end nodes. `node_ids` and
    `cell_ids` are the labels of the file. `thickness` is the file's value by cell, NaN where it gives
    none. `notes` says what reading the file changed or assumed. `members` is known once they have their sections.
    `source` is the `Draft` that it was made from, and `added_ids` are as there.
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
    members: Members | None = None
    added_ids: Array = field(default_factory=lambda: np.arange(0))
    source: Any = field(default=None, repr=False)

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def cell_count(self) -> int:
        return len(self.cell_ids)

    @cached_property
    def has_members(self) -> bool:
        return any(block.is_member for block in self.blocks)

    @property
    def solid(self) -> "Mesh":
        """Without its members, but with all nodes."""
        return self._solid if self.has_members else self

    @cached_property
    def _solid(self) -> "Mesh":
        blocks = tuple(block for block in self.blocks if not block.is_member)
        count = sum(map(len, blocks))
        sets = {name: cells[cells < count] for name, cells in self.cell_sets.items()}
        return replace(self, blocks=blocks, cell_ids=self.cell_ids[:count], cell_sets=sets, members=None)

    def member_spans(self) -> Iterator[tuple[Block, slice]]:
        return ((block, span) for block, span in self.spans() if block.is_member)

    def members_of(self, cells: slice | Array) -> Members:
        assert self.members is not None
        return self.members[np.arange(self.cell_count)[cells] - self.solid.cell_count]

    def cells_of(self, *forms: str) -> Array:
        return np.concatenate([np.arange(0), *(np.r_[span] for block, span in self.spans() if block.form in forms)])

    @cached_property
    def tree(self) -> "KDTree":
        """Of the nodes."""
        from scipy.spatial import KDTree  # slow to import

        return KDTree(self.points)

    @cached_property
    def id_order(self) -> Array:
        return np.argsort(self.node_ids)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that may mean a wrong result."""
        return tuple(note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING))

    @cached_property
    def set_names(self) -> list[str]:
        """Without those that only record which cells a section has."""
        cell_sets = (name for name in self.cell_sets if not name.startswith(SECTION_SET.partition("{")[0]))
        return sorted({*self.node_sets, *self.edge_sets, *self.face_sets, *cell_sets})

    @cached_property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    @cached_property
    def cell_centers(self) -> Array:
        centers = (block.cell.values(block.cell.center[None])[0] @ self.points[block.nodes] for block in self.blocks)
        return np.concatenate([self.points[:0], *centers])

    def equals(self, other: "Mesh") -> bool:
        """Whether nodes and cells are the same, up to round-off. Sets do not count."""
        return (
            self.points.shape == other.points.shape
            and np.allclose(self.points, other.points, rtol=0, atol=1e-9 * self.diameter)
            and len(self.blocks) == len(other.blocks)
            and all(
                np.array_equal(a.nodes, b.nodes) and a.is_member == b.is_member
                for a, b in zip(self.blocks, other.blocks, strict=True)
            )
        )

    def spans(self) -> Iterator[tuple[Block, slice]]:
        """Each block with the numbers of its cells."""
        start = 0
        for block in self.blocks:
            yield block, slice(start, start + len(block))
            start += len(block)

    def blocks_of(self, cells: Array) -> Iterator[tuple[Block, Array]]:
        """Some cells as blocks, each with its positions in `cells`."""
        for block, span in self.spans():
            if len(where := np.flatnonzero((cells >= span.start) & (cells < span.stop))):
                yield replace(block, nodes=block.nodes[cells[where] - span.start]), where

    def split(self, cells: Array) -> Iterator[tuple[Cell, Array, Array]]:
        """Group cell numbers by block: the kind, the positions in `cells`, and those cells' nodes."""
        return ((block.cell, where, block.nodes) for block, where in self.blocks_of(cells))

    def face_blocks(self, faces: Array) -> Iterator[tuple[Block, Array]]:
        """The faces as blocks of outward-facing cells, each with its positions in `faces`. A block of wedges gives up
        to two. Faces that are in the order of `self.faces`, as the boundary's are, stay in order."""
        for cell, where, nodes in self.split(faces[:, 0]):
            for face, rows, local in cell.split_sides(faces[where, 1]):
                yield Block(face, np.take_along_axis(nodes[rows], local, axis=1)), where[rows]

    @cached_property
    def faces(self) -> Array:
        """Every side of every solid cell: (face, 2)."""
        parts = [np.zeros((0, 2), dtype=int)]
        for block, span in self.solid.spans():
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
        if not len(self.faces):
            return self.faces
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
