"""A checked deck, and what the names and numbers in its data lines stand for."""

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.decks.keywords import check_keywords, refusal
from statfem.formats.meshes.abaqus import assemble
from statfem.formats.meshes.abaqus_bodies import Body, placed
from statfem.formats.meshes.abaqus_deck import Deck, Keyword, name_key, numbers
from statfem.formats.meshes.abaqus_elements import ElementType
from statfem.mesh.members import MEMBER_FORMS

SURFACE_KINDS = ("surface", "shell surface", "edge surface", "node surface")
_PRINTED = ("NODEPRINT", "ELPRINT", "SECTIONPRINT", "NODEFILE", "ELFILE")


class Job:
    """Nodes and elements are rows of `draft`. `types` and `headers` are by block.

    Only Abaqus knows parts and *PREPRINT, so a deck with those `is_abaqus`. Another `is_calculix` if it asks for
    results as CalculiX's decks do. The rest could be either.
    """

    def __init__(self, path: Path) -> None:
        deck = Deck(path)
        check_keywords(deck.keywords)
        deck.require_nodes()
        self.keywords, self.is_abaqus = deck.keywords, deck.has("PART", "ASSEMBLY", "PREPRINT")
        has_fields = any(each.name == "OUTPUT" and "FIELD" in each.options for each in deck.keywords)
        asks = deck.has(*_PRINTED) or (deck.has("NODEOUTPUT", "ELEMENTOUTPUT") and not has_fields)
        self.is_calculix = asks and not self.is_abaqus
        self.draft, self.bodies, self.sets = assemble(deck)
        self.top = self.bodies[-1]
        self.types = [kind for body in self.bodies for kind in body.types]
        self.headers = [keyword for _, keyword in self.named("ELEMENT") if keyword.lines]
        self._block = np.repeat(np.arange(len(self.types)), list(map(len, self.draft.blocks)))
        self.is_cell = self.elements_where(lambda kind: not kind.is_connector)
        if not self.is_cell.any():
            where = (self.headers or self.keywords)[0].where
            raise refusal(where, "The deck has no solids, shells, beams or trusses. Mesh the part")
        self._rows = {
            (body, kind): dict(zip(body.ids(kind).tolist(), body.rows(kind, body.ids(kind)).tolist(), strict=True))
            for body in self.bodies
            for kind in ("node", "element")
        }
        self._instances = {name_key(body.name): body for body in self.bodies if body.name}
        self._check_orientation_data()

    def named(self, *names: str) -> list[tuple[Body, Keyword]]:
        return [(body, keyword) for body in self.bodies for keyword in body.named(*names)]

    def note(self, text: str) -> None:
        self.draft.notes.append(text)

    @cached_property
    def kinds(self) -> dict[ElementType, Keyword]:
        """The types of the cells, each with its first *ELEMENT."""
        first: dict[ElementType, Keyword] = {}
        for kind, header in zip(self.types, self.headers, strict=True):
            if not kind.is_connector:
                first.setdefault(kind, header)
        return first

    @cached_property
    def is_in_mesh(self) -> Array:
        """By node."""
        return np.isin(np.arange(len(self.draft.points)), self.nodes_of(np.flatnonzero(self.is_cell)))

    def elements_where(self, test: Callable[[ElementType], bool]) -> Array:
        """A mask."""
        return np.array([test(kind) for kind in self.types], dtype=bool)[self._block]

    def types_of(self, elements: Array) -> list[ElementType]:
        return list(dict.fromkeys(self.types[each] for each in np.unique(self._block[elements])))

    def header_of(self, element: int) -> Keyword:
        return self.headers[self._block[element]]

    def connectivity(self, elements: Array) -> Iterator[tuple[Array, Array]]:
        """Those elements of each block, and their nodes."""
        for block in np.unique(self._block[elements]):
            own = elements[self._block[elements] == block]
            yield own, self.draft.blocks[block].nodes[own - np.searchsorted(self._block, block)]

    def nodes_of(self, elements: Array) -> Array:
        return np.unique(np.concatenate([np.arange(0), *(nodes.ravel() for _, nodes in self.connectivity(elements))]))

    def members(self, body: Body, kind: str, name: str, where: str) -> Array:
        """The nodes or elements of a number or a set, perhaps after `instance.`, in their order and each once."""
        instance, _, number = name.rpartition(".")
        owner = self._instances.get(name_key(instance.strip('"'))) if instance else body
        if owner is None or not number.isdecimal() or self.sets.defines(body, kind, name):
            rows = self.sets.by_name(body, kind, name, where)
            return rows[np.sort(np.unique(rows, return_index=True)[1])]
        if len(number) > 12 or int(number) not in self._rows[owner, kind]:
            raise InputError(f"{where}: There is no {kind} {name:.40}. Correct the number.")
        return np.array([self._rows[owner, kind][int(number)]])

    def loaded(self, body: Body, kind: str, name: str, where: str) -> Array:
        """As `members`, for a load or a weight."""
        members = self.members(body, kind, name, where)
        if not name.isdecimal() and self.sets.defines(body, kind, name):
            self._require_once(self.sets.by_name(body, kind, name, where), len(members), name, where)
        return members

    def _require_once(self, listed: Array, count: int, name: str, where: str) -> None:
        if len(listed) > count and not self.is_abaqus:
            raise refusal(where, f"'{name}' lists a member twice, which CalculiX may load twice. List each once")

    def node(self, body: Body, name: str, where: str) -> int:
        if len(nodes := self.members(body, "node", name, where)) != 1:
            raise InputError(f"{where}: '{name}' holds {len(nodes)} nodes, but one is needed. Correct it.")
        return int(nodes[0])

    def surface(self, body: Body, name: str, where: str) -> tuple[str, Array]:
        """Its kind, and its rows as in `Sets`."""
        instance, _, rest = name.partition(".")
        for owner, own in ((body, name), (self._instances.get(name_key(instance.strip('"'))), rest.strip('"'))):
            kinds = [kind for kind in SURFACE_KINDS if owner and self.sets.defines(owner, kind, own)]
            if owner and len(kinds) == 1:
                members = np.unique(listed := self.sets.by_name(owner, kinds[0], own, where), axis=0)
                if members.ndim == 2:
                    self._require_once(listed, len(members), name, where)
                return kinds[0], members
            if kinds:
                raise refusal(where, f"The surface '{name}' is of several kinds. Give each its own name")
        raise InputError(f"{where}: There is no surface '{name}'. Define it with *SURFACE.")

    def _check_orientation_data(self) -> None:
        """The mesh skips a node's normal and a beam's further node, which turn a member's section."""
        if not any(kind.form in MEMBER_FORMS for kind in self.kinds):
            return
        widths = [(keyword, 4) for _, keyword in self.named("NODE")]
        pairs = zip(self.types, self.headers, strict=True)
        widths += [(header, 1 + len(kind.cell.nodes)) for kind, header in pairs if kind.form in MEMBER_FORMS]
        for keyword, width in widths:
            for where, cells in rows(keyword):
                if any(numbers(cells[width:], where)):
                    raise refusal(where, "Normals and nodes that orient a section are not supported. Remove them")


def rows(keyword: Keyword, most: int | None = None) -> Iterator[tuple[str, list[str]]]:
    """Each data line's place with the keyword, and its fields, which are filled up to `most`. Further ones must be
    empty or zero."""
    for place, cells in keyword.rows():
        where = f"{place}, *{keyword.written}"
        if most is not None and any(cell.strip("0.") for cell in cells[most:]):
            raise refusal(where, f"Only the first {most} fields of this line are supported. Remove the others")
        yield where, cells if most is None else [*cells, *[""] * most][:most]


def number_lines(keyword: Keyword, *widths: int) -> list[list[float]]:
    """Up to one line for each width. Missing numbers are zero, and so are missing lines."""
    if len(keyword.lines) > len(widths):
        raise refusal(keyword.where, f"The data on {keyword.lines[len(widths)][0]} are not supported. Remove them")
    lines = [[0.0] * width for width in widths]
    for line, (where, cells) in zip(lines, rows(keyword), strict=False):
        if any((values := numbers(cells, where))[len(line) :]):
            raise refusal(where, f"Only the first {len(line)} fields of this line are supported. Remove the others")
        line[: len(values)] = values[: len(line)]
    return lines


def option(keyword: Keyword, name: str, default: float = 0.0) -> float:
    return numbers([keyword.options[name]], keyword.where)[0] if name in keyword.options else default


def motion_of(cell: str, where: str) -> int:
    """From 0 for a translation along x to 5 for a rotation about z."""
    if cell.lstrip("0+") not in list("123456"):
        raise refusal(where, f"The degree of freedom '{cell:.20}' is not supported. Use 1 to 6")
    return int(cell.lstrip("0+")) - 1


def motions_of(first: str, last: str, where: str) -> range:
    motions = range(motion_of(first, where), motion_of(last if last.strip("0") else first, where) + 1)
    if not motions:
        raise InputError(f"{where}: The last degree of freedom comes before the first. Correct the line.")
    return motions


def turn_of(body: Body) -> Array:
    """The rotation of an instance: a direction d of its part becomes d @ this."""
    corners = placed(np.vstack([np.zeros(3), np.eye(3)]), body.placement)
    return corners[1:] - corners[0]


def require_unturned(body: Body, keyword: Keyword) -> None:
    if not np.allclose(turn_of(body), np.eye(3), atol=1e-9):
        raise refusal(keyword.where, f"Its directions are unclear in the turned instance {body.name}. Turn the part")
