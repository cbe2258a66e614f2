"""A mesh as a file states it, before it is checked."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, listing
from statfem.mesh.mesh import Block

ALL_FREE_SIDES = -1  # as the side in a surface: those sides of the element that lie on the boundary


@dataclass
class Draft:
    """A mesh as read. Elements of any dimension are numbered through `blocks`, and refer to rows of `points`.

    `element_sets` may hold cells, faces, edges or points. `surfaces` holds rows (element, side).
    `cells_join_sides` says that cells and their sides in one set are meant as a whole, and not just tagged alike.
    `wedges_either_way` says that the format's writers disagree on how a wedge turns, so that neither way is inverted.
    `space` is how many coordinates a mesh with members has, if the file or the case says so.
    `added_ids` label the nodes that dividing the members added.
    """

    points: Array
    blocks: list[Block]
    node_ids: Array | None = None
    element_ids: Array | None = None
    node_sets: dict[str, Array] = field(default_factory=dict)
    element_sets: dict[str, Array] = field(default_factory=dict)
    surfaces: dict[str, Array] = field(default_factory=dict)
    cells_join_sides: bool = False
    wedges_either_way: bool = False
    space: int | None = None
    added_ids: Array = field(default_factory=lambda: np.arange(0))
    thickness: Array | None = None
    analysis: str | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def element_count(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def node_labels(self) -> Array:
        """The file's numbers, or else the positions from 1."""
        return 1 + np.arange(len(self.points)) if self.node_ids is None else self.node_ids

    @property
    def element_labels(self) -> Array:
        """The file's numbers, or else the positions from 1."""
        return 1 + np.arange(self.element_count) if self.element_ids is None else self.element_ids

    @property
    def dimension(self) -> int:
        return max((block.cell.dimension for block in self.blocks if len(block)), default=0)

    def spans(self) -> Iterator[tuple[Block, Array]]:
        """Each block with the numbers of its elements."""
        start = 0
        for block in self.blocks:
            yield block, start + np.arange(len(block))
            start += len(block)


def rows_of(labels: Array, wanted: Array, what: str) -> Array:
    """The positions in `labels` of the labels `wanted`."""
    order = np.argsort(labels, kind="stable")
    repeated = labels[order][1:][np.diff(labels[order]) == 0]
    if len(repeated):
        raise InputError(f"The {what} numbers {listing(repeated.tolist())} are defined twice. Renumber them.")
    missing = wanted[~np.isin(wanted, labels)]
    if len(missing):
        raise InputError(
            f"The {what} numbers {listing(np.unique(missing).tolist())} are used but not defined. "
            "The file may be cut off: export it again."
        )
    return order[np.searchsorted(labels, wanted, sorter=order)]
