"""From the motions that a deck prescribes to a case's `supports`."""

from collections import defaultdict
from typing import Any

import numpy as np

from statfem.case.from_deck.outline import MOST_ENTRIES, Outline, axes_entry
from statfem.case.from_deck.places import MOST_LISTED, Places, is_name
from statfem.fields.dofs import MOTIONS
from statfem.formats.decks.conditions import Nodal
from statfem.formats.decks.frames import Frame
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal

_Values = tuple[tuple[int, float], ...]  # by motion


class HeldMotions:
    """The deck's sets become entries where they hold as a whole. The nodes that are left are grouped, or tabulated."""

    def __init__(self, outline: Outline, places: Places, job: Job, frames: dict[int, Frame], given: Nodal) -> None:
        self._outline, self._places, self._job = outline, places, job
        self._names: dict[tuple[int, float], str] = {}
        self._held: Nodal = {}
        self._frames: dict[tuple[int, int], Frame] = {}
        for (node, motion), each in given.items():
            freedom = places.freedom(node, motion, each.where)
            if freedom is None and each.value:
                raise refusal(each.where, f"Node {job.draft.node_labels[node]} has no `{MOTIONS[motion]}`. Remove this")
            if freedom and places.is_joined(freedom[0]):
                self._held[freedom], self._frames[freedom] = each, frames.get(node, ())

    def add_all(self) -> None:
        left = self._add_sets()
        by_node: dict[tuple[Frame, int], dict[int, float]] = defaultdict(dict)
        for (node, motion), given in left.items():
            by_node[self._frames[node, motion], node][motion] = given.value
        groups: dict[tuple[Frame, _Values], list[int]] = defaultdict(list)
        for (frame, node), values in by_node.items():
            groups[frame, tuple(sorted(values.items()))].append(node)
        tables: dict[Frame, list[dict[str, Any]]] = defaultdict(list)
        are_many = sum(_moves(own) for _, own in groups) > MOST_ENTRIES
        for (frame, own), nodes in groups.items():
            if (are_many and _moves(own)) or sum(map(self._places.is_point, nodes)) > MOST_LISTED:
                row = {MOTIONS[motion]: value for motion, value in own}
                tables[frame] += [{"node": self._places.label(node), **row} for node in nodes]
            else:
                self._add(self._places.nodes(np.array(nodes), "held"), frame, own, left[nodes[0], own[0][0]].where)
        for frame, table in tables.items():
            where, outline = next(iter(left.values())).where, self._outline
            moves = any(row.get(motion) for row in table for motion in MOTIONS)
            factor = outline.parameter("motions", 1.0, where) if moves else None
            file = outline.table("motions", ["node", *MOTIONS], table)
            outline.add("supports", where, table=file, factor=factor, axes=axes_entry(frame))

    def _add_sets(self) -> Nodal:
        """Returns what they leave."""
        job, places, left = self._job, self._places, dict(self._held)
        targets = {each.target.upper(): each for each in self._held.values() if is_name(each.target)}
        if len({each.value for each in targets.values()}) > MOST_ENTRIES:
            return left
        for given in targets.values():
            nodes = job.members(job.top, "node", given.target, given.where)
            nodes, by_frame = nodes[job.is_in_mesh[nodes]], defaultdict[Frame, list[tuple[int, float]]](list)
            for motion in places.motions:
                keys = [(node, motion) for node in nodes.tolist() if places.has(node, motion)]
                found = {(self._frames[key], self._held[key].value) if key in self._held else None for key in keys}
                is_own = any(left[key].target.upper() == given.target.upper() for key in keys if key in left)
                if is_own and len(found) == 1 and (common := found.pop()):
                    by_frame[common[0]].append((motion, common[1]))
                    for key in keys:
                        left.pop(key, None)
            for frame, values in by_frame.items():
                self._add(places.nodes(nodes, given.target), frame, tuple(values), given.where)
        return left

    def _add(self, at: Any, frame: Frame, values: _Values, where: str) -> None:
        """A motion that is held in all directions needs no axes, and has none on a cylinder's own."""
        motions = {motion for motion, _ in values}
        kinds = [{each for each in self._places.motions if each // 3 == kind} for kind in (0, 1)]
        if not _moves(values) and all(kind <= motions or not kind & motions for kind in kinds):
            frame = ()
        for motion, value in values:
            if value and (motion, value) not in self._names:
                self._names[motion, value] = self._outline.parameter(MOTIONS[motion], value, where)
        keys = {MOTIONS[motion]: self._names.get((motion, value), 0) for motion, value in values}
        self._outline.add("supports", where, at=at, **keys, axes=axes_entry(frame))


def _moves(values: _Values) -> bool:
    return any(value for _, value in values)
