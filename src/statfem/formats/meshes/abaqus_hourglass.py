"""Keep reduced integration only where it leaves no mode without stiffness."""

from dataclasses import replace

import numpy as np

from statfem.errors import listing
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import REDUCED, WARNING, Block, Mesh


def without_hourglass_modes(draft: Draft) -> Draft:
    """A reduced brick needs neighbours along two of its axes, and a quadrilateral along one. Others become plain."""
    if not any(block.form == REDUCED for block in draft.blocks):
        return draft
    dimension, labels = draft.dimension, draft.element_labels
    spans = [each for each in draft.spans() if each[0].cell.dimension == dimension and not each[0].is_member]
    cells = np.concatenate([np.arange(0), *(elements for _, elements in spans)])
    boundary = Mesh(draft.points, tuple(block for block, _ in spans), draft.node_labels, labels[cells]).boundary
    is_shared = np.ones((draft.element_count, 6), dtype=bool)
    is_shared[cells[boundary[:, 0]], boundary[:, 1]] = False
    blocks, changed = [], list[int]()
    for block, elements in draft.spans():
        is_loose, shape = np.zeros(len(block), dtype=bool), block.cell.shape
        if block.form == REDUCED:
            faces_along = shape.corners[np.array(shape.sides)].mean(axis=1) != 0  # (side, axis)
            is_loose = (is_shared[elements, : len(faces_along)] @ faces_along).sum(axis=1) < dimension - 1
        for run in np.split(np.arange(len(block)), np.flatnonzero(np.diff(is_loose)) + 1):
            blocks.append(Block(block.cell, block.nodes[run], "" if is_loose[run].any() else block.form))
        changed += labels[elements[is_loose]].tolist()
    if not changed:
        return draft
    note = (
        f"{WARNING}Cells {listing(changed)} stand alone or in a single row, where reduced integration would leave "
        "modes without stiffness. They are fully integrated, which is stiffer."
    )
    return replace(draft, blocks=blocks, notes=[*draft.notes, note])
