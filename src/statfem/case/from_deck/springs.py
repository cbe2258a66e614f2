"""From a deck's springs to those of a case."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.outline import MOST_ENTRIES, Outline, axes_entry
from statfem.case.from_deck.places import Places
from statfem.case.schema.connections import STIFFNESSES
from statfem.errors import InputError, listing
from statfem.formats.decks.frames import Frame, orientation_of
from statfem.formats.decks.job import Job, motion_of, rows
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_bodies import Body
from statfem.formats.meshes.abaqus_deck import Keyword, numbers


class _Spring(NamedTuple):
    nodes: list[int]
    key: str
    stiffness: float
    where: str


def add_springs(outline: Outline, places: Places, job: Job, frames: dict[int, Frame]) -> None:
    """Those of one node are supports."""
    groups: dict[tuple[int, Frame], list[_Spring]] = defaultdict(list)
    given = np.zeros(job.draft.element_count, dtype=int)
    for body, keyword in job.named("SPRING"):
        elements = job.members(body, "element", keyword.required("ELSET"), keyword.where)
        given[elements] += 1
        for axes, spring in _springs(job, places, body, keyword, elements):
            if spring.key != "k" and frames.keys() & spring.nodes:
                raise refusal(keyword.where, "Its nodes have a *TRANSFORM, so its direction is unclear. Remove that")
            groups[len(spring.nodes), axes].append(spring)
    if len(odd := np.flatnonzero(job.elements_where(lambda kind: kind.name.startswith("SPRING")) & (given != 1))):
        labels = listing(job.draft.element_labels[odd].tolist())
        raise InputError(f"{job.header_of(odd[0]).where}: The springs {labels} need one *SPRING each. Correct that.")
    for (count, axes), springs in groups.items():
        key, place = ("supports", "at") if count == 1 else ("springs", "between")
        if len(springs) > MOST_ENTRIES:
            name, where = "ground_springs" if count == 1 else "springs", springs[0].where
            table = [_row(places, spring) for spring in springs]
            file = outline.table(name, ["node", "other", "k", *STIFFNESSES], table)
            outline.add(key, where, table=file, factor=outline.parameter(name, 1.0, where), axes=axes_entry(axes))
            continue
        for nodes, kind, stiffness, where in springs:
            ends, named = [places.listed([node]) for node in nodes], outline.parameter(kind, stiffness, where)
            outline.add(key, where, **{place: ends[0] if count == 1 else ends, kind: named}, axes=axes_entry(axes))


def _row(places: Places, spring: _Spring) -> dict[str, Any]:
    return dict(zip(("node", "other"), map(places.label, spring.nodes), strict=False)) | {spring.key: spring.stiffness}


def _springs(
    job: Job, places: Places, body: Body, keyword: Keyword, elements: Array
) -> Iterator[tuple[Frame, _Spring]]:
    """The line of the degrees of freedom is blank for a SPRINGA."""
    kinds, lines, where = [each.name for each in job.types_of(elements)], list(rows(keyword, 3)), keyword.where
    if kinds not in (["SPRINGA"], ["SPRING1"], ["SPRING2"]):
        raise InputError(f"{where}: Its set must hold springs of one type. Correct it.")
    is_axial, lines = kinds == ["SPRINGA"], [line for line in lines if any(line[1])]
    if len(lines) != (1 if is_axial else 2):
        raise refusal(where, f"Expected {'' if is_axial else 'the degrees of freedom, and '}one stiffness. Correct it")
    if (stiffness := numbers(lines[-1][1], where)[0]) < 0:
        raise refusal(where, "The stiffness is negative. Correct it")
    motions = set() if is_axial else {motion_of(each, where) for each in lines[0][1][: int(kinds[0][-1])]}
    axes = () if is_axial else orientation_of(job, body, keyword)
    for _, block in job.connectivity(elements):
        for nodes in block.tolist():
            found = [places.freedom(node, motion, where) for node in nodes for motion in motions or [0]]
            freedoms = [each for each in found if each]
            if len(freedoms) < len(found) or len({motion for _, motion in freedoms}) > 1:
                raise refusal(where, "A spring must act on one degree of freedom, which its nodes have. Correct it")
            key = "k" if is_axial else list(STIFFNESSES)[freedoms[0][1]]
            yield axes, _Spring([node for node, _ in freedoms], key, stiffness, where)
