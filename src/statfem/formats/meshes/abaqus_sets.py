"""The node sets, element sets and surfaces of an Abaqus or CalculiX input file."""

import re
from collections import defaultdict

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices, listing
from statfem.formats.meshes.abaqus_bodies import Body
from statfem.formats.meshes.abaqus_deck import Keyword, Line, labels, name_key
from statfem.mesh.build import MAX_NODES
from statfem.mesh.draft import ALL_FREE_SIDES, Draft
from statfem.mesh.members import SHELL
from statfem.mesh.mesh import WARNING

_SHELL_FACES = {"SPOS": 1, "SNEG": -1, "S2": 1, "S1": -1}
_SHELL_EDGES = {"E1": 0, "E2": 1, "E3": 2, "E4": 3, "S3": 0, "S4": 1, "S5": 2, "S6": 3}  # Abaqus's, and CalculiX's


class Sets:
    """Each body has its own names for each kind: node, element, surface, node surface, and of shells the shell
    surface and the edge surface. Sets hold a draft's rows. A surface has (element, side), a shell surface has
    (element, ±1) for the side that the normal points to or the other, and an edge surface has nodes."""

    def __init__(self, bodies: list[Body], draft: Draft) -> None:
        self._bodies, self._draft = bodies, draft
        self._sets: dict[tuple[Body, str], dict[str, Array]] = defaultdict(dict)
        self._spelling: dict[str, str] = {}
        self._sides = np.concatenate(
            [np.arange(0), *(np.full(len(each), len(each.cell.shape.sides)) for each in draft.blocks)]
        )
        self._is_shell = np.repeat([each.form == SHELL for each in draft.blocks], list(map(len, draft.blocks)))
        for body in bodies:
            for each in body.members:
                self._add(body, each.kind, each.name, each.rows)
            for keyword in body.named("NSET", "ELSET"):
                self._set(body, keyword)
            for keyword in body.named("SURFACE"):
                self._surface(body, keyword)

    def defines(self, body: Body, kind: str, name: str) -> bool:
        return name_key(name) in self._sets[body, kind]

    def members(self, body: Body, kind: str, cells: list[Line]) -> Array:
        """Numbers, names of sets, and either of them after `instance.`"""
        plain = [cell for _, cell in cells if cell.isdecimal()]
        parts = [self._defined(body, kind, labels(plain, cells[0][0]), cells[0][0]) if plain else np.arange(0)]
        if alike := [cell for cell in plain if cell in self._sets[body, kind]]:
            self._draft.notes.append(
                f"{WARNING}{cells[0][0]}: {listing(alike)} is read as the {kind} of that number, and not as the set "
                "of that name. Begin the names of sets with a letter."
            )
        for place, cell in cells:
            if not cell or cell.isdecimal():
                continue
            if "." in cell and not self.defines(body, kind, cell):
                instance, _, rest = cell.partition(".")
                parts.append(self.members(self._instance(instance.strip('"'), place), kind, [(place, rest.strip('"'))]))
            else:
                parts.append(self.by_name(body, kind, cell, place))
        return np.concatenate(parts)

    def by_name(self, body: Body, kind: str, name: str, place: str) -> Array:
        """A set, or `instance.set`. Where a parameter asks for one, digits are a name too."""
        if self.defines(body, kind, name):
            return self._sets[body, kind][name_key(name)]
        if "." not in name:
            raise InputError(f"{place}: There is no {kind} set '{name}'. {choices(name, self._sets[body, kind])}")
        instance, _, rest = name.partition(".")
        return self.by_name(self._instance(instance.strip('"'), place), kind, rest.strip('"'), place)

    def fill_draft(self) -> None:
        """A mesh has one list of names, so a surface of nodes yields its name to a node set that differs."""
        draft = self._draft
        draft.node_sets, draft.element_sets, draft.surfaces = map(self._named, ("node", "element", "surface"))
        for name, shells in self._named("shell surface").items():
            draft.element_sets.setdefault(name, shells[:, 0])
        for name, nodes in (self._named("node surface") | self._named("edge surface")).items():
            if not np.array_equal(np.unique(draft.node_sets.setdefault(name, nodes)), np.unique(nodes)):
                draft.node_sets[f"{name}.surface"] = nodes
                draft.notes.append(f"'{name}' is the node set. The surface of that name is '{name}.surface'.")

    def _named(self, kind: str) -> dict[str, Array]:
        """An instance's set is `instance.set`, and also plain `set` if no other has that name."""
        *instances, top = self._bodies
        named = {self._spelling[key]: rows for key, rows in self._sets[top, kind].items()}
        for body in instances:
            for key, rows in self._sets[body, kind].items():
                named[f"{body.name}.{self._spelling[key]}"] = rows
                if sum(key in self._sets[other, kind] for other in self._bodies) == 1:
                    named[self._spelling[key]] = rows
        return named

    def _add(self, body: Body, kind: str, name: str, rows: Array) -> None:
        key, sets = name_key(name), self._sets[body, kind]
        if (first := self._spelling.setdefault(key, name)).upper() != name.upper():
            self._draft.notes.append(f"'{name}' is read as '{first}', since blanks in names do not count.")
        sets[key] = np.concatenate([sets[key], rows]) if key in sets else rows

    def _instance(self, name: str, place: str) -> Body:
        known = {name_key(body.name): body for body in self._bodies if body.name}
        if name_key(name) not in known:
            raise InputError(f"{place}: There is no instance or set '{name}'. {choices(name, known)}")
        return known[name_key(name)]

    def _defined(self, body: Body, kind: str, ids: Array, place: str) -> Array:
        """CalculiX skips a number that nothing has. A missing element may be a missing piece of the part."""
        known = np.isin(ids, body.ids(kind))
        if not known.all():
            self._draft.notes.append(
                f"{WARNING if kind == 'element' else ''}{place}: The {kind} numbers {listing(ids[~known].tolist())} "
                "are listed but not defined, and are left out. Check that the file is complete."
            )
        return body.rows(kind, ids[known])

    def _set(self, body: Body, keyword: Keyword) -> None:
        kind = "node" if keyword.name == "NSET" else "element"
        source = self._instance(keyword.options["INSTANCE"], keyword.place) if "INSTANCE" in keyword.options else body
        if "GENERATE" in keyword.options:
            known = source.ids(kind)
            chosen = np.zeros(len(known), dtype=bool)
            for place, cells in keyword.rows():
                first, last, step, *_ = [*labels(cells, place), 1, 1]
                if not 2 <= len(cells) <= 3 or step < 1 or not 0 <= last - first <= 100 * MAX_NODES:
                    raise InputError(f"{place}: Expected a first number, a last and a step. Correct the line.")
                chosen |= (known >= first) & (known <= last) & ((known - first) % step == 0)
            rows = source.rows(kind, known[chosen])
        elif kind == "node" and "ELSET" in keyword.options:
            chosen = self.by_name(source, "element", keyword.required("ELSET"), keyword.place)
            parts = (block.nodes[np.isin(elements, chosen)].ravel() for block, elements in self._draft.spans())
            rows = np.unique(np.concatenate([np.arange(0), *parts]))
        else:
            rows = self.members(source, kind, [(place, cell) for place, cells in keyword.rows() for cell in cells])
        self._add(body, kind, keyword.required(keyword.name), rows)

    def _surface(self, body: Body, keyword: Keyword) -> None:
        name, kind = keyword.required("NAME"), keyword.options.get("TYPE", "ELEMENT").upper()
        if kind not in ("NODE", "ELEMENT") or "COMBINE" in keyword.options:
            self._draft.notes.append(f"The surface '{name}' is not made of elements or nodes, and is not read.")
            return
        if kind == "NODE":
            nodes = self.members(body, "node", [(place, cells[0]) for place, cells in keyword.rows()])
            self._add(body, "node surface", name, nodes)
            return
        by_side: dict[str, list[Line]] = {}
        for place, cells in keyword.rows():
            by_side.setdefault("".join(cells[1:2]).upper(), []).append((place, cells[0]))
        for side, members in by_side.items():
            elements = self.members(body, "element", members)
            if len(elements) and self._is_shell[elements].all():
                self._shell_surface(body, name, elements, side, members[0][0])
                continue
            if side and not (re.fullmatch("S[1-6]", side) and (int(side[1]) <= self._sides[elements]).all()):
                raise InputError(f"{members[0][0]}: These elements have no face '{side}'. Use S1, S2 and so on.")
            sides = np.full(len(elements), int(side[1]) - 1 if side else ALL_FREE_SIDES)
            self._add(body, "surface", name, np.column_stack([elements, sides]))

    def _shell_surface(self, body: Body, name: str, shells: Array, side: str, place: str) -> None:
        if side in _SHELL_FACES:
            self._add(body, "shell surface", name, np.column_stack([shells, np.full(len(shells), _SHELL_FACES[side])]))
            return
        if side not in _SHELL_EDGES or (self._sides[shells] <= _SHELL_EDGES[side]).any():
            raise InputError(f"{place}: These shells have no face '{side}'. Use SPOS, SNEG, or E1 and so on for edges.")
        for block, elements in self._draft.spans():
            if (chosen := np.isin(elements, shells)).any():
                edges = block.nodes[chosen][:, block.cell.edges[_SHELL_EDGES[side]]]
                self._add(body, "edge surface", name, edges.ravel())
