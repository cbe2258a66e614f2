"""Cut a draft's members into smaller ones: quadratic ones into linear ones, and beams into equal parts."""

from dataclasses import replace

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.mesh.draft import Draft
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import Block

_QUARTERS = [[0, 4, 8, 7], [4, 1, 5, 8], [8, 5, 2, 6], [7, 8, 6, 3]]
_CHILDREN = {
    "line3": [[0, 2], [2, 1]],
    "triangle6": [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    "quad8": _QUARTERS,
    "quad9": _QUARTERS,
}


def linear_members(draft: Draft) -> Draft:
    """Every node stays. Without quadratic solids, the lines that only mark edges are halved too."""
    quadratic = [block for block in draft.blocks if block.is_member and block.cell.order == 2 and len(block)]
    if not quadratic:
        return draft
    if any(block.form == TRUSS for block in quadratic):
        raise InputError("A truss of three nodes can buckle at its middle without any force. Use those of two nodes.")
    marks = not any(block.cell.dimension == 3 for block in draft.blocks) and any(b.form == SHELL for b in quadratic)
    rules = {
        number: (
            np.array(_CHILDREN[block.cell.name]),
            np.zeros((int(block.cell.name == "quad8"), block.cell.dimension)),
        )
        for number, block in enumerate(draft.blocks)
        if block in quadratic or (marks and block.cell.name == "line3")
    }
    kinds = " and ".join(dict.fromkeys(f"{block.form}s" for block in quadratic))
    note = f"{sum(map(len, quadratic))} quadratic {kinds} are split into linear ones, which keep all their nodes."
    return replace(_split(draft, rules), notes=[*draft.notes, note])


def divided_beams(draft: Draft, divisions: int) -> Draft:
    chain = np.r_[0, 2 : divisions + 1, 1]
    rule = np.column_stack([chain[:-1], chain[1:]]), np.linspace(-1, 1, divisions + 1)[1:-1, None]
    return _split(draft, {number: rule for number, block in enumerate(draft.blocks) if block.form == BEAM})


def _split(draft: Draft, rules: dict[int, tuple[Array, Array]]) -> Draft:
    """A block's rule gives the nodes of each child, and the reference coordinates of the new nodes among them."""
    points, blocks, parents, node_sets = [draft.points], [], [], dict(draft.node_sets)
    for number, (block, elements) in enumerate(draft.spans()):
        children, new = rules.get(number, (np.arange(block.nodes.shape[1])[None], np.zeros((0, block.cell.dimension))))
        added = sum(map(len, points)) + np.arange(len(block) * len(new)).reshape(len(block), len(new))
        if len(new):
            points.append((block.cell.values(new) @ draft.points[block.nodes]).reshape(-1, draft.points.shape[1]))
        for name, nodes in draft.node_sets.items() if len(new) and block.form == SHELL else ():
            node_sets[name] = np.r_[node_sets[name], added[np.isin(block.nodes, nodes).all(axis=1)].ravel()]
        nodes = np.hstack([block.nodes, added])[:, children].reshape(-1, children.shape[1])
        blocks.append(Block(block.cell.linear if number in rules else block.cell, nodes, block.form))
        parents.append(np.repeat(elements, len(children)))
    parent, count = np.concatenate(parents), sum(map(len, points))
    first, ids, labels = (
        np.searchsorted(parent, np.arange(draft.element_count)),
        draft.element_labels[parent],
        draft.node_labels,
    )
    later = np.setdiff1d(np.arange(len(parent)), first)
    ids[later] = ids.max() + 1 + np.arange(len(later))
    new_ids = labels.max() + 1 + np.arange(count - len(labels))
    return replace(
        draft,
        added_ids=np.r_[draft.added_ids, new_ids],
        points=np.vstack(points),
        blocks=blocks,
        node_ids=np.r_[labels, new_ids],
        element_ids=ids,
        node_sets=node_sets,
        element_sets={name: np.flatnonzero(np.isin(parent, each)) for name, each in draft.element_sets.items()},
        surfaces={name: np.column_stack([first[each[:, 0]], each[:, 1]]) for name, each in draft.surfaces.items()},
        thickness=None if draft.thickness is None else draft.thickness[parent],
    )
