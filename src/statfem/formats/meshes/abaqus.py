"""Read the mesh of an Abaqus or CalculiX input file: parts, placed instances, sets, surfaces and sections.

meshio is not used: it exits on plane elements, and silently drops placements, surfaces and thicknesses.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, choices, listing
from statfem.formats.meshes.abaqus_deck import Keyword, labels, numbers, read_deck
from statfem.formats.meshes.abaqus_elements import ElementType, element_type
from statfem.mesh.build import ALL_FREE_SIDES, MAX_NODES, Draft, rows_of
from statfem.mesh.mesh import Block

_JOINS = "Merge the parts into one mesh with shared nodes, and remove it"
_WRITE_OUT = "Export the mesh with every node and element written out, in global coordinates"
_REFUSED = {
    **dict.fromkeys(("TIE", "CONTACT", "CONTACTPAIR", "EMBEDDEDELEMENT", "SHELLTOSOLIDCOUPLING"), _JOINS),
    **dict.fromkeys(
        ("EQUATION", "MPC", "COUPLING", "KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING", "RIGIDBODY"),
        "Remove it, and give supports and loads on sets in the case",
    ),
    **dict.fromkeys(("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM", "IMPORT"), _WRITE_OUT),
}
_NOT_READ = {"MATERIAL": "materials", "BOUNDARY": "supports", "CLOAD": "loads", "DLOAD": "loads", "DSLOAD": "loads"}
_ENDS = {"PART": "ENDPART", "INSTANCE": "ENDINSTANCE", "ASSEMBLY": "ENDASSEMBLY"}


@dataclass
class _Body:
    """An instance, or the nodes and elements outside any part. Sets are by name in capitals, and hold rows."""

    name: str
    keywords: list[Keyword]
    placement: Keyword | None = None
    node_ids: Array = field(default_factory=lambda: np.arange(0))
    element_ids: Array = field(default_factory=lambda: np.arange(0))
    first_node: int = 0
    first_element: int = 0
    sets: dict[str, dict[str, Array]] = field(default_factory=lambda: {"node": {}, "element": {}, "surface": {}})

    def rows(self, kind: str, ids: Array) -> Array:
        known, first = (self.node_ids, self.first_node) if kind == "node" else (self.element_ids, self.first_element)
        return first + rows_of(known, ids, kind)


def read_abaqus(path: Path) -> Draft:
    keywords = read_deck(path)[0]
    for keyword in keywords:
        if keyword.name in _REFUSED and (keyword.lines or keyword.name != "SYSTEM"):
            raise InputError(f"{keyword.place}: *{keyword.name} is not supported. {_REFUSED[keyword.name]}.")
    reader = _Reader(_bodies(keywords))
    draft = reader.draft()
    if ignored := list(dict.fromkeys(_NOT_READ[each.name] for each in keywords if each.name in _NOT_READ)):
        draft.notes.append(f"The file's {listing(ignored)} are not read; the case gives them.")
    return draft


def _bodies(keywords: list[Keyword]) -> list[_Body]:
    """The instances, and last the top level, whose sets may refer to them."""
    top, parts, instances = _Body("", []), dict[str, list[Keyword]](), []
    opened: list[Keyword] = []
    target = top.keywords
    for keyword in keywords:
        if keyword.name in _ENDS:
            opened.append(keyword)
        if keyword.name == "PART":
            target = parts.setdefault(keyword.required("NAME").upper(), [])
        elif keyword.name == "INSTANCE":
            if (part := keyword.required("PART")).upper() not in parts:
                raise InputError(f"{keyword.place}: There is no part '{part}'. {choices(part, parts)}")
            instances.append(_Body(keyword.required("NAME"), list(parts[part.upper()]), keyword))
            target = instances[-1].keywords
        elif opened and keyword.name == _ENDS[opened[-1].name]:
            opened.pop()
            target = top.keywords
        else:
            target.append(keyword)
    if opened:
        raise InputError(
            f"{opened[-1].place}: This *{opened[-1].name} never ends. The file may be cut off: export it again."
        )
    if parts and not instances:
        if len(parts) > 1:
            raise InputError("There are several parts, but no assembly places them. Export the whole model.")
        instances = [_Body(name, content) for name, content in parts.items()]
    return [*instances, top]


class _Reader:
    def __init__(self, bodies: list[_Body]) -> None:
        self._bodies = bodies
        self._points: list[Array] = [np.zeros((0, 3))]
        self._blocks: list[Block] = []
        self._types: list[ElementType] = []
        self._spelling: dict[str, str] = {}
        self._notes: list[str] = []
        for body in bodies:
            self._geometry(body)
        self._sides = np.concatenate(
            [np.arange(0), *(np.full(len(each), len(each.cell.faces)) for each in self._blocks)]
        )
        self._thickness, self._sectioned = np.full(len(self._sides), np.nan), np.zeros(len(self._sides), dtype=bool)
        handlers: dict[str, Callable[[_Body, Keyword], None]] = {
            "NSET": self._set,
            "ELSET": self._set,
            "SURFACE": self._surface,
        }
        for body in bodies:
            for keyword in body.keywords:
                if keyword.name in handlers:
                    handlers[keyword.name](body, keyword)
            for keyword in body.keywords:
                if keyword.name == "SOLIDSECTION":
                    self._section(body, keyword)

    def draft(self) -> Draft:
        filled = [body for body in self._bodies if len(body.element_ids)]
        draft = Draft(np.vstack(self._points), self._blocks, thickness=self._thickness, notes=self._notes)
        largest = max(max(body.node_ids.max(initial=0), body.element_ids.max(initial=0)) for body in self._bodies)
        step = 10 ** len(str(largest))
        draft.node_ids = np.concatenate([body.node_ids + step * k for k, body in enumerate(self._bodies)])
        draft.element_ids = np.concatenate([body.element_ids + step * k for k, body in enumerate(self._bodies)])
        if len(filled) > 1:
            self._notes.append(
                f"The {len(filled)} instances share no nodes, so they are not joined. "
                f"The numbers of each one's nodes and cells are raised by {step} over the last one's."
            )
        for kind, target in (("node", draft.node_sets), ("element", draft.element_sets), ("surface", draft.surfaces)):
            target.update(self._named(kind))
        draft.element_sets |= {
            body.name: body.first_element + np.arange(len(body.element_ids))
            for body in filled
            if body.name and body.name not in draft.element_sets
        }
        if filled:
            draft.analysis = self._analysis()
        return draft

    def _named(self, kind: str) -> dict[str, Array]:
        """An instance's set is `instance.set`, and also plain `set` if no other has that name."""
        *instances, top = self._bodies
        named = {self._spelling[key]: rows for key, rows in top.sets[kind].items()}
        for body in instances:
            for key, rows in body.sets[kind].items():
                named[f"{body.name}.{self._spelling[key]}"] = rows
                if sum(key in other.sets[kind] for other in self._bodies) == 1:
                    named[self._spelling[key]] = rows
        return named

    def _analysis(self) -> str | None:
        dimension = max(each.cell.dimension for each in self._types)
        start = 0
        for block, kind in zip(self._blocks, self._types, strict=True):
            # Without a section, such elements only mark sets, as in files from Gmsh.
            if kind.cell.dimension < dimension and self._sectioned[start : start + len(block)].any():
                raise InputError(
                    f"The {kind.name} elements are trusses or skins on a {dimension}D part, which is not supported. "
                    f"Remove them."
                )
            start += len(block)
        own = list(dict.fromkeys(each for each in self._types if each.cell.dimension == dimension))
        if len({each.analysis for each in own}) > 1:
            raise InputError("Plane-stress and plane-strain elements are mixed, which is not supported. Use one kind.")
        for kind in own:
            if kind.difference:
                self._notes.append(
                    f"{kind.name} has {kind.difference}. Here it is a fully integrated '{kind.cell.name}', which is "
                    f"stiffer."
                )
        return own[0].analysis

    def _geometry(self, body: _Body) -> None:
        body.first_node, body.first_element = sum(map(len, self._points)), sum(map(len, self._blocks))
        ids, points = list[str](), list[list[float]]()
        for keyword in (each for each in body.keywords if each.name == "NODE"):
            if keyword.options.get("SYSTEM", "R").upper() != "R":
                raise InputError(
                    f"{keyword.place}: Nodes in cylindrical or spherical coordinates are not supported. {_WRITE_OUT}."
                )
            start = len(ids)
            for place, cells in keyword.rows():
                if not cells[0].isdecimal() or len(cells) < 2:
                    raise InputError(f"{place}: Expected a node's number and coordinates. Correct the line.")
                ids.append(cells[0])
                points.append([*numbers(cells[1:4], place), 0, 0][:3])
            self._add(body, "node", keyword.options.get("NSET"), body.first_node + np.arange(start, len(ids)))
        body.node_ids = labels(ids, "*NODE")
        self._points.append(_placed(np.reshape(points, (-1, 3)), body.placement))

        for keyword in (each for each in body.keywords if each.name == "ELEMENT" and each.lines):
            kind = element_type(keyword.required("TYPE"), keyword.place)
            table = _records(keyword, 1 + len(kind.cell.nodes))
            with blame(keyword.place):
                nodes = body.rows("node", table[:, 1:].ravel()).reshape(len(table), -1)
            self._add(
                body, "element", keyword.options.get("ELSET"), sum(map(len, self._blocks)) + np.arange(len(table))
            )
            self._blocks.append(Block(kind.cell, nodes[:, [0, 2, 1]] if kind.cell.name == "line3" else nodes))
            self._types.append(kind)
            body.element_ids = np.concatenate([body.element_ids, table[:, 0]])
        body.rows("element", np.arange(0))  # refuses numbers that are defined twice

    def _add(self, body: _Body, kind: str, name: str | None, rows: Array) -> None:
        if name:
            self._spelling.setdefault(name.upper(), name)
            known = body.sets[kind].get(name.upper())
            body.sets[kind][name.upper()] = rows if known is None else np.concatenate([known, rows])

    def _instance(self, name: str, place: str) -> _Body:
        known = {body.name.upper(): body for body in self._bodies if body.name}
        if name.upper() not in known:
            raise InputError(f"{place}: There is no instance or set '{name}'. {choices(name, known)}")
        return known[name.upper()]

    def _members(self, body: _Body, kind: str, cells: list[tuple[str, str]]) -> Array:
        """Numbers, names of sets, and either of them after `instance.`"""
        plain = [cell for _, cell in cells if cell.isdecimal()]
        with blame(cells[0][0] if cells else ""):
            parts = [body.rows(kind, labels(plain, "a set")) if plain else np.arange(0)]
        for place, cell in cells:
            if cell.upper() in body.sets[kind] and not cell.isdecimal():
                parts.append(body.sets[kind][cell.upper()])
            elif "." in cell:
                instance, _, rest = cell.partition(".")
                parts.append(
                    self._members(self._instance(instance.strip('"'), place), kind, [(place, rest.strip('"'))])
                )
            elif cell and not cell.isdecimal():
                raise InputError(f"{place}: There is no {kind} set '{cell}'. {choices(cell, body.sets[kind])}")
        return np.concatenate(parts)

    def _set(self, body: _Body, keyword: Keyword) -> None:
        kind = "node" if keyword.name == "NSET" else "element"
        source = self._instance(keyword.options["INSTANCE"], keyword.place) if "INSTANCE" in keyword.options else body
        if "GENERATE" in keyword.options:
            known = source.node_ids if kind == "node" else source.element_ids
            chosen = np.zeros(len(known), dtype=bool)
            for place, cells in keyword.rows():
                first, last, step, *_ = [*labels(cells, place), 1, 1]
                if not 2 <= len(cells) <= 3 or step < 1 or not 0 <= last - first <= 100 * MAX_NODES:
                    raise InputError(f"{place}: Expected a first number, a last and a step. Correct the line.")
                chosen |= (known >= first) & (known <= last) & ((known - first) % step == 0)
            rows = source.rows(kind, known[chosen])
        elif kind == "node" and "ELSET" in keyword.options:
            elements = self._members(source, "element", [(keyword.place, keyword.options["ELSET"])])
            starts = np.cumsum([0, *map(len, self._blocks)])
            rows = np.concatenate(
                [
                    block.nodes[np.isin(start + np.arange(len(block)), elements)].ravel()
                    for start, block in zip(starts, self._blocks, strict=False)
                ]
            )
        else:
            rows = self._members(source, kind, [(place, cell) for place, cells in keyword.rows() for cell in cells])
        self._add(body, kind, keyword.required(keyword.name), rows)

    def _surface(self, body: _Body, keyword: Keyword) -> None:
        name, kind = keyword.required("NAME"), keyword.options.get("TYPE", "ELEMENT").upper()
        if kind == "NODE":
            self._add(
                body, "node", name, self._members(body, "node", [(place, cells[0]) for place, cells in keyword.rows()])
            )
        elif kind != "ELEMENT" or "COMBINE" in keyword.options:
            self._notes.append(f"The surface '{name}' is not made of elements or nodes, and is not read.")
            return
        by_side: dict[str, list[tuple[str, str]]] = {}
        for place, cells in keyword.rows() if kind == "ELEMENT" else ():
            by_side.setdefault("".join(cells[1:2]).upper(), []).append((place, cells[0]))
        for side, members in by_side.items():
            elements = self._members(body, "element", members)
            if side and not (re.fullmatch("S[1-6]", side) and (int(side[1]) <= self._sides[elements]).all()):
                raise InputError(f"{members[0][0]}: These elements have no face '{side}'. Use S1, S2 and so on.")
            self._add(
                body,
                "surface",
                name,
                np.column_stack([elements, np.full(len(elements), int(side[1]) - 1 if side else ALL_FREE_SIDES)]),
            )

    def _section(self, body: _Body, keyword: Keyword) -> None:
        name = keyword.required("ELSET")
        only = sum(each.name == "SOLIDSECTION" for each in body.keywords) == 1
        if only and name.upper() not in body.sets["element"] and "." not in name:
            self._notes.append(
                f"The only section names the set '{name}', which is not defined; it is applied to the whole part."
            )
            rows = body.first_element + np.arange(len(body.element_ids))
        else:
            rows = self._members(body, "element", [(keyword.place, name)])
        self._sectioned[rows] = True
        for place, cells in list(keyword.rows())[:1]:
            if (thickness := numbers(cells[:1], place)[0]) < 0:
                raise InputError(f"{place}: The thickness is negative. Correct it.")
            self._thickness[rows] = thickness or np.nan


def _records(keyword: Keyword, width: int) -> Array:
    """An element may go on over several lines."""
    records, cells = [], list[str]()
    for place, more in keyword.rows():
        cells += more
        if len(cells) == width:
            records.append(labels(cells, place))
            cells = []
        elif len(cells) > width or place == keyword.lines[-1][0]:
            raise InputError(
                f"{place}: Expected an element's number and {width - 1} nodes. The file may be cut off: "
                f"export it again."
            )
    return np.array(records)


def _placed(points: Array, instance: Keyword | None) -> Array:
    """Translate, and then rotate about the axis through two points."""
    for place, cells in instance.rows() if instance else ():
        values = np.array(numbers(cells, place))
        if len(values) <= 3:
            points = points + np.pad(values, (0, 3 - len(values)))
        elif len(values) == 7 and (values[3:6] != values[:3]).any():
            axis, arm, angle = values[3:6] - values[:3], points - values[:3], np.radians(values[6])
            axis /= np.linalg.norm(axis)
            along = np.outer(arm @ axis, axis)
            points = values[:3] + along + np.cos(angle) * (arm - along) + np.sin(angle) * np.cross(axis, arm)
        else:
            raise InputError(
                f"{place}: Expected a translation, or two points of an axis and an angle. Correct the line."
            )
    return points
