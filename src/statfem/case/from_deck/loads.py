"""From a deck's loads and temperatures to a case's `loads`."""

from collections import defaultdict
from typing import Any

import numpy as np

from statfem.arrays import Array
from statfem.case.from_deck.equations import Term, in_global_axes
from statfem.case.from_deck.outline import MOST_ENTRIES, Outline
from statfem.case.from_deck.places import MOST_LISTED, Places, is_name
from statfem.fields.dofs import RESULTANTS
from statfem.formats.decks.conditions import Nodal
from statfem.formats.decks.distributed import ON_SHELL, Distributed
from statfem.formats.decks.frames import Frame
from statfem.formats.decks.job import Job
from statfem.formats.decks.keywords import refusal
from statfem.formats.decks.materials import DeckMaterial
from statfem.formats.decks.sections import DeckSection
from statfem.formats.decks.steps import Given

_MOST_FORCES = 4
_DIRECTED = {"B": ("body_force", "b"), "L": ("line_load", "q"), "TRVEC": ("traction", "t")}


class DeckLoads:
    def __init__(self, outline: Outline, places: Places, job: Job, sections: list[DeckSection]) -> None:
        self._outline, self._places, self._job = outline, places, job
        parts = defaultdict(list)
        for section in sections:
            parts[section.material].append(section.cells)
        self._cells = {material: np.sort(np.concatenate(cells)) for material, cells in parts.items()}

    def _name(self, name: str, material: DeckMaterial) -> str:
        return f"{name}_{material.name}" if len(self._cells) > 1 else name

    def add_forces(self, forces: Nodal, frames: dict[int, Frame]) -> None:
        """Equal forces on a few nodes are written as their total, and more go into a table."""
        job, places, outline = self._job, self._places, self._outline
        by_node: dict[int, Array] = defaultdict(lambda: np.zeros(6))
        for (node, motion), given in forces.items():
            terms = in_global_axes(job, places, frames, Term(node, motion, given.value), given.where)
            if not terms or not places.is_joined(terms[0].node):
                problem = f"Nothing carries `{RESULTANTS[motion]}` at node {job.draft.node_labels[node]}"
                raise refusal(given.where, f"{problem}. Connect that node, or remove the load")
            for term in terms:
                by_node[term.node][term.motion] += term.times
        groups: dict[tuple, list[int]] = defaultdict(list)
        for node, load in by_node.items():
            groups[*load.tolist(), node if load[3:].any() or places.is_point(node) else -1].append(node)
        where = next(iter(forces.values())).where if forces else ""
        if len(groups) > _MOST_FORCES or any(len(nodes) > MOST_LISTED for nodes in groups.values()):
            table = [
                {"node": places.label(node)} | {RESULTANTS[motion]: load[motion] for motion in np.flatnonzero(load)}
                for node, load in by_node.items()
                if load.any()
            ]
            file = outline.table("forces", ["node", *RESULTANTS], table)
            outline.add("loads", where, table=file, factor=outline.parameter("forces", 1.0, where))
            return
        for nodes in groups.values():
            total, at = len(nodes) * by_node[nodes[0]], places.listed(nodes)
            if total[:3].any():
                outline.add("loads", where, at=at, force=outline.vector("F", total[: places.dimension], where))
            if total[3:].any():
                own, axes = (total[3:], "xyz") if places.dimension == 3 else (total[5:], "z")
                outline.add("loads", where, at=at, moment=outline.vector("M", own, where, axes))

    def add_pressures(self, pressures: dict[tuple[int, int], Given]) -> None:
        groups: dict[tuple[float, bool], list[tuple[int, int]]] = defaultdict(list)
        for face, given in pressures.items():
            if given.value:
                groups[given.value, face[1] == ON_SHELL].append(face)
        for (value, _), faces in groups.items():
            given = pressures[faces[0]]
            named = value if len(groups) > MOST_ENTRIES else self._outline.parameter("pressure", value, given.where)
            self._outline.add("loads", given.where, at=self._surface(np.array(faces), given), pressure=named)

    def _surface(self, faces: Array, given: Given) -> str:
        hint = _hint(given)
        return self._places.cell_set(faces[:, 0], hint) if faces[0, 1] == ON_SHELL else self._places.faces(faces, hint)

    def add_distributed(self, load: Distributed) -> None:
        places, given = self._places, load.given
        if not len(load.on):
            return
        if load.kind == "CENTRIF":
            self._check_spin(load)
        elif places.dimension == 2 and load.vector[2]:
            raise refusal(given.where, "This load leaves the plane of the model. Correct its direction")
        if load.kind in _DIRECTED:
            key, name = _DIRECTED[load.kind]
            if key == "traction":
                at = self._surface(load.on[:, :2], given)
            else:
                at = places.cell_set(load.on, _hint(given), alone=key == "line_load")
            self._outline.add("loads", given.where, at=at, **{key: self._vector(name, load, 1.0)})
            return
        speed = self._outline.parameter("speed", given.value**0.5, given.where) if load.kind == "CENTRIF" else None
        for material, all_cells in self._cells.items():
            if not len(cells := np.intersect1d(all_cells, load.on)) or material.density == 0:
                continue
            if material.density is None:
                raise refusal(given.where, f"The material '{material.name}' has no *DENSITY. Add one, if only a zero")
            entry: dict[str, Any]
            if speed:
                spin = {"speed": speed, "density": material.density, "origin": load.vector[:3], "axis": load.vector[3:]}
                entry = {"centrifugal": spin}
            else:
                entry = {"body_force": self._vector(self._name("weight", material) + "_", load, material.density)}
            self._outline.add("loads", given.where, at=places.cells(cells, _hint(given)), **entry)

    def _vector(self, name: str, load: Distributed, factor: float) -> list[str | int]:
        values = factor * load.given.value * np.array(load.vector[: self._places.dimension])
        return self._outline.vector(name, values.tolist(), load.given.where)

    def _check_spin(self, load: Distributed) -> None:
        if load.given.value < 0:
            raise refusal(load.given.where, "The square of the speed is negative. Correct it")
        if self._places.dimension == 2 and abs(load.vector[5]) != 1 and (load.vector[5] or load.vector[2]):
            raise refusal(load.given.where, "This spin loads the model out of its plane. Correct its axis")

    def add_heating(self, rise: Array, where: str) -> None:
        job, places, outline = self._job, self._places, self._outline
        heated = {
            material: nodes
            for material, cells in self._cells.items()
            if material.expansion and rise[nodes := job.nodes_of(cells)].any()
        }
        if not heated:
            return
        nodes = np.unique(np.concatenate(list(heated.values())))
        if np.ptp(rise[nodes]):
            table = [{"node": places.label(node), "temperature": rise[node]} for node in nodes.tolist()]
            entry = {"table": outline.table("temperatures", ["node", "temperature"], table)}
            entry["factor"] = outline.parameter("heating", 1.0, where)
        else:
            entry = {"temperature": outline.parameter("heating", rise[nodes[0]], where)}
        for material in heated:
            expansion = outline.parameter(self._name("expansion", material), material.expansion, where)
            outline.add(
                "loads", where, at=places.cells(self._cells[material], material.name), **entry, expansion=expansion
            )


def _hint(given: Given) -> str:
    return given.target if is_name(given.target) else "loaded"
