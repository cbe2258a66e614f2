"""Write the mesh of a deck on its own: nodes, cells and sets, without parts or includes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from statfem.arrays import Array
from statfem.formats.decks.job import Job
from statfem.mesh.draft import ALL_FREE_SIDES

_PER_LINE = 16


def mesh_text(job: Job, stand_ins: Mapping[str, str]) -> str:
    """`stand_ins` replace some element types."""
    return "\n".join([*_cells(job, stand_ins), *_sets(job), ""])


def _cells(job: Job, stand_ins: Mapping[str, str]) -> Iterator[str]:
    draft = job.draft
    yield "*NODE"
    for label, point in zip(draft.node_labels.tolist(), draft.points.tolist(), strict=True):
        yield ", ".join([str(label), *(f"{each:.15g}" for each in point)])
    cells = (pair for pair in zip(job.types, draft.spans(), strict=True) if not pair[0].is_connector)
    for kind, run in groupby(cells, key=lambda pair: pair[0]):
        yield f"*ELEMENT, TYPE={stand_ins.get(kind.name, kind.name)}"
        for _, (block, elements) in run:
            nodes = block.nodes[:, [0, 2, 1]] if kind.cell.name == "line3" else block.nodes
            for record in np.column_stack([draft.element_labels[elements], draft.node_labels[nodes]]).tolist():
                yield _wrapped(record)


def _sets(job: Job) -> Iterator[str]:
    draft = job.draft
    for keyword, sets, labels, kept in (
        ("NSET", draft.node_sets, draft.node_labels, job.is_in_mesh),
        ("ELSET", draft.element_sets, draft.element_labels, job.is_cell),
    ):
        for name, members in sets.items():
            if len(own := np.unique(labels[members[kept[members]]])):
                yield f"*{keyword}, {keyword}={_quoted(name)}\n{_wrapped(own.tolist())}"
    for name, faces in draft.surfaces.items():
        yield f"*SURFACE, NAME={_quoted(name)}"
        yield from _faces(draft.element_labels, faces)


def _faces(labels: Array, faces: Array) -> Iterator[str]:
    for cell, side in np.unique(faces, axis=0).tolist():
        yield str(labels[cell]) if side == ALL_FREE_SIDES else f"{labels[cell]}, S{side + 1}"


def _wrapped(labels: Sequence[int]) -> str:
    lines = (labels[start : start + _PER_LINE] for start in range(0, len(labels), _PER_LINE))
    return ",\n".join(", ".join(map(str, line)) for line in lines)


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[\w.-]+", name) else f'"{name}"'
