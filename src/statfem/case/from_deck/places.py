"""How a case names a deck's nodes, cells and faces: by the deck's own sets where they fit, and else by new ones."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.outline import unused
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal
from statfem.formats.meshes.abaqus_deck import name_key
from statfem.mesh.members import BEAM, SHELL

MOST_LISTED = 12  # nodes, by their numbers


class Places:
    """A node outside the cells becomes one of the `points` once a connection uses it.

    A rigid body of CalculiX turns by the translations of a further node. `turning` leads from such a node to the
    body's reference, whose own rotations the deck then cannot name: it is `unturning`.
    """

    def __init__(self, job: Job, dimension: int) -> None:
        self._job, self._draft, self.dimension = job, job.draft, dimension
        self.motions = (0, 1, 5) if dimension == 2 else (0, 1, 2, 3, 4, 5)
        self.points: dict[str, list[float]] = {}
        self.turning: dict[int, int] = {}
        self.unturning: set[int] = set()
        self.uses: Counter[int] = Counter()  # how often the case names each point
        self._names: dict[int, str] = {}
        self._labels = job.draft.node_labels
        turning_cells = np.flatnonzero(job.elements_where(lambda kind: kind.form in (BEAM, SHELL)))
        self._can_turn = ~job.is_in_mesh | np.isin(np.arange(len(self._labels)), job.nodes_of(turning_cells))
        in_mesh = [name for name, nodes in job.draft.node_sets.items() if job.is_in_mesh[nodes].any()]
        self._taken = {name_key(name).casefold() for name in (*in_mesh, *job.draft.element_sets, *job.draft.surfaces)}
        self._own_names = {int(nodes[0]): name for name, nodes in job.draft.node_sets.items() if len(nodes) == 1}

    def is_joined(self, node: int) -> bool:
        return bool(self._job.is_in_mesh[node]) or node in self._names

    def is_point(self, node: int) -> bool:
        return not self._job.is_in_mesh[node]

    def freedom(self, node: int, motion: int, where: str) -> tuple[int, int] | None:
        """The node and motion that the deck's stand for, if the model has them."""
        if node in self.turning and motion < 3:
            node, motion = self.turning[node], motion + 3
        elif motion >= 3 and (node in self.unturning or node in self.turning):
            raise refusal(where, "A rigid body of CalculiX turns by 1 to 3 of its ROT NODE, not by 4 to 6. Use those")
        return (node, motion) if self.has(node, motion) else None

    def has(self, node: int, motion: int) -> bool:
        return motion in self.motions and (motion < 3 or bool(self._can_turn[node]))

    def new_point(self, name: str, position: Array) -> str:
        self.points[name := self._new_name(name)] = position[: self.dimension].tolist()
        return name

    def _new_name(self, name: str) -> str:
        self._taken.add((name := unused(name, self._taken)).casefold())
        return name

    def label(self, node: int) -> int | str:
        """As a table names it."""
        if not self.is_point(node):
            return int(self._labels[node])
        self.uses[node] += 1
        if node not in self._names:
            own = self._own_names.get(node, "")
            name = own if own[:1].isascii() and own[:1].isalpha() else f"node_{self._labels[node]}"
            self._names[node] = self.new_point(name, self._draft.points[node])
        return self._names[node]

    def listed(self, nodes: Iterable[int]) -> Any:
        """By their numbers. A total is shared equally between such nodes, but by area over a set."""
        labels = [self.label(node) for node in nodes]
        numbers = [each for each in labels if isinstance(each, int)]
        parts: list[Any] = [{"node": numbers[0] if len(numbers) == 1 else numbers}] if numbers else []
        return _joined([*parts, *(each for each in labels if isinstance(each, str))])

    def nodes(self, nodes: Array, hint: str, always_set: bool = False) -> Any:
        own = np.unique(nodes[self._job.is_in_mesh[nodes]])
        points = [self.label(node) for node in np.setdiff1d(nodes, own).tolist()]
        if not len(own):
            return _joined(points)
        name = _fitting(self._draft.node_sets, own, hint, self._job.is_in_mesh)
        if name is None and len(own) <= MOST_LISTED and not always_set:
            return self.listed(np.unique(nodes).tolist())
        return _joined([name or self._new_set(self._draft.node_sets, own, hint), *points])

    def cells(self, cells: Array, hint: str) -> str | None:
        """None for all."""
        return None if len(cells) == self._job.is_cell.sum() else self.cell_set(cells, hint)

    def cell_set(self, cells: Array, hint: str, alone: bool = False) -> str:
        """A set of other nodes or of faces under the same name would change what a load on members acts on. With a
        load on lines, any node set would: it needs the name `alone`."""
        draft, cells = self._draft, np.unique(cells)
        name = _fitting(draft.element_sets, cells, hint, self._job.is_cell)
        if name is None or name in draft.surfaces or (alone and name in draft.node_sets):
            return self._new_set(draft.element_sets, cells, hint)
        if name in draft.node_sets and not np.array_equal(np.unique(draft.node_sets[name]), self._job.nodes_of(cells)):
            return self._new_set(draft.element_sets, cells, hint)
        return name

    def faces(self, faces: Array, hint: str) -> str:
        draft, faces = self._draft, np.unique(faces, axis=0)
        name = _fitting(draft.surfaces, faces, hint)
        if name is None or name in draft.node_sets or name in draft.element_sets:
            return self._new_set(draft.surfaces, faces, hint)
        return name

    def _new_set(self, sets: dict[str, Array], members: Array, hint: str) -> str:
        draft = self._draft
        kind = "nodes" if sets is draft.node_sets else "cells" if sets is draft.element_sets else "faces"
        sets[name := self._new_name(f"{hint}_{kind}")] = members
        return name


def is_name(target: str) -> bool:
    """Rather than the number of a node or element."""
    return bool(target) and not target.rpartition(".")[2].isdecimal()


def _joined(places: list[Any]) -> Any:
    return places[0] if len(places) == 1 else places


def _fitting(sets: dict[str, Array], members: Array, hint: str, kept: Array | None = None) -> str | None:
    """The name of a set with just these members; the hint, if it is one."""
    for name in sorted(sets, key=lambda name: name_key(name) != name_key(hint)):
        own = sets[name] if kept is None else sets[name][kept[sets[name]]]
        if len(own) >= len(members) and np.array_equal(np.unique(own, axis=0), members):
            return name
    return None
