"""The parts and instances of an Abaqus or CalculiX input file, with their nodes and elements."""

from dataclasses import dataclass, field

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame, choices, listing
from statfem.formats.meshes.abaqus_deck import Keyword, labels, name_key, numbers
from statfem.formats.meshes.abaqus_elements import ElementType, element_type
from statfem.formats.meshes.abaqus_keywords import WRITE_OUT
from statfem.mesh.draft import Draft, rows_of
from statfem.mesh.mesh import WARNING, Block

_ENDS = {"PART": "ENDPART", "INSTANCE": "ENDINSTANCE", "ASSEMBLY": "ENDASSEMBLY"}


@dataclass(frozen=True)
class Members:
    """The rows that a *NODE or *ELEMENT puts into a set."""

    kind: str
    name: str
    rows: Array


@dataclass(eq=False)
class Body:
    """An instance, or the nodes and elements outside any part."""

    name: str
    keywords: list[Keyword]
    placement: Keyword | None = None
    node_ids: Array = field(default_factory=lambda: np.arange(0))
    element_ids: Array = field(default_factory=lambda: np.arange(0))
    first_node: int = 0
    first_element: int = 0
    types: list[ElementType] = field(default_factory=list)  # of its blocks
    members: list[Members] = field(default_factory=list)

    def ids(self, kind: str) -> Array:
        return self.node_ids if kind == "node" else self.element_ids

    def rows(self, kind: str, ids: Array) -> Array:
        """The draft's rows of nodes or elements."""
        return (self.first_node if kind == "node" else self.first_element) + rows_of(self.ids(kind), ids, kind)

    def named(self, *names: str) -> list[Keyword]:
        return [keyword for keyword in self.keywords if keyword.name in names]


def split_bodies(keywords: list[Keyword]) -> list[Body]:
    """The instances, and last the top level, whose sets may refer to them."""
    top, parts, instances = Body("", []), dict[str, list[Keyword]](), []
    opened: list[Keyword] = []
    target = top.keywords
    for keyword in keywords:
        if keyword.name in _ENDS:
            opened.append(keyword)
        if keyword.name == "PART":
            target = parts.setdefault(name_key(keyword.required("NAME")), [])
        elif keyword.name == "INSTANCE":
            if name_key(part := keyword.required("PART")) not in parts:
                raise InputError(f"{keyword.place}: There is no part '{part}'. {choices(part, parts)}")
            instances.append(Body(keyword.required("NAME"), list(parts[name_key(part)]), keyword))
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
        instances = [Body(name, content) for name, content in parts.items()]
    return [*instances, top]


def add_nodes(body: Body, draft: Draft) -> None:
    """As in the solvers, missing coordinates are zero, and a node's last definition holds."""
    ids, points, bare, sets = list[str](), list[list[float]](), [], []
    for keyword in body.named("NODE"):
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise InputError(
                f"{keyword.place}: Nodes in cylindrical or spherical coordinates are not supported. {WRITE_OUT}."
            )
        start = len(ids)
        for place, cells in keyword.rows():
            if not cells[0].isdecimal():
                raise InputError(f"{place}: Expected a node's number and coordinates. Correct the line.")
            if len(cells) < 2:
                bare.append(cells[0])
            ids.append(cells[0])
            points.append([*numbers(cells[1:4], place), 0, 0, 0][:3])
        sets.append((keyword.options.get("NSET"), slice(start, len(ids))))
    if bare:
        draft.notes.append(f"Nodes {listing(bare)} have no coordinates, so they lie at the origin.")
    listed, coordinates = labels(ids, "*NODE"), np.reshape(points, (-1, 3))
    first, from_end = (np.unique(each, return_index=True)[1] for each in (listed, listed[::-1]))
    last = (len(listed) - 1 - from_end)[np.argsort(first)]
    body.node_ids, body.first_node = listed[last], len(draft.points)
    rows = body.rows("node", listed)
    if len(last) < len(listed):
        moved = (coordinates != coordinates[last][rows - body.first_node]).any(axis=1)
        twice = listing(np.unique(listed[moved] if moved.any() else np.delete(listed, last)).tolist())
        draft.notes.append(
            f"{WARNING}Nodes {twice} are defined at two places. The last is used, as in the solver."
            if moved.any()
            else f"Nodes {twice} are defined twice, at the same place."
        )
    body.members += [Members("node", name, rows[span]) for name, span in sets if name]
    draft.points = np.vstack([draft.points, placed(coordinates[last], body.placement)])


def add_elements(body: Body, draft: Draft, instances: list[Body]) -> None:
    """A node may be one of the `instances`, as `instance.number`."""
    body.first_element = draft.element_count
    for keyword in (each for each in body.named("ELEMENT") if each.lines):
        kind = element_type(keyword.required("TYPE"), keyword.place)
        table, owners = _records(keyword, 1 + len(kind.cell.nodes), draft.notes, instances)
        nodes = np.empty(owners.shape, dtype=int)
        with blame(keyword.place):
            for owner in np.unique(owners):
                nodes[owners == owner] = [*instances, body][owner].rows("node", table[:, 1:][owners == owner])
        if name := keyword.options.get("ELSET"):
            body.members.append(Members("element", name, draft.element_count + np.arange(len(table))))
        draft.blocks.append(Block(kind.cell, nodes[:, [0, 2, 1]] if kind.cell.name == "line3" else nodes, kind.form))
        body.types.append(kind)
        body.element_ids = np.concatenate([body.element_ids, table[:, 0]])
    body.rows("element", np.arange(0))  # refuses numbers that are defined twice


def _records(keyword: Keyword, width: int, notes: list[str], instances: list[Body]) -> tuple[Array, Array]:
    """An element may go on over several lines. CalculiX skips what follows its last node. With the records comes each
    node's instance, or −1."""
    known, owners = {name_key(each.name): index for index, each in enumerate(instances)}, dict[tuple[int, int], int]()
    records, cells, padded, surplus = list[Array](), list[str](), list[str](), list[str]()
    for place, more in keyword.rows():
        cells += more
        beyond = any(cell.strip("0") for cell in cells[width:])
        # An element that runs on into surplus numbers has more likely lost a node, and swallowed the next element.
        swallowed = beyond and len(cells) > len(more) and len(more) >= width
        if len(cells) >= width and not swallowed:
            for column, cell in enumerate(cells[1:width] if known else ()):
                instance, _, number = cell.rpartition(".")
                if (key := name_key(instance.strip('"'))) in known:
                    cells[1 + column], owners[len(records), column] = number, known[key]
            records.append(labels(cells[:width], place))
            if len(cells) > width:
                (surplus if beyond else padded).append(place)
            cells = []
        elif swallowed or place == keyword.lines[-1][0]:
            raise InputError(
                f"{place}: Expected an element's number and {width - 1} nodes. The file may be cut off: "
                f"export it again."
            )
    if padded:
        notes.append(f"{padded[0]}: The zeros after the nodes of {len(padded)} elements are skipped.")
    if surplus:
        notes.append(
            f"{WARNING}{surplus[0]}: {len(surplus)} elements list more than the {width - 1} nodes of a "
            f"{keyword.options['TYPE']}. The rest are skipped, as in CalculiX. Check the type."
        )
    by_node = np.full((len(records), width - 1), -1)
    for position, owner in owners.items():
        by_node[position] = owner
    return np.array(records), by_node


def placed(points: Array, instance: Keyword | None) -> Array:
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
