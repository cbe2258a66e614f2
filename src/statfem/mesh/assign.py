"""Make lines of a draft into trusses or beams, and surfaces into shells."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.mesh.cells import CELLS
from statfem.mesh.draft import Draft
from statfem.mesh.members import SHELL, in_space
from statfem.mesh.mesh import Block
from statfem.mesh.ranges import ranges_of, require_whole_lines
from statfem.mesh.select import RELATIVE_TOLERANCE, Place, coordinates_of, describe, distance_to


def frame_draft(points: Mapping[str, Sequence[float]], members: Mapping[str, Sequence[Sequence[str]]]) -> Draft:
    """Each member is a list of paths through named points. It has one line from each point to the next."""
    used = {name: None for paths in members.values() for path in paths for name in path}
    for name in used:
        if name not in points:
            raise InputError(f"There is no point '{name}'. Add it to `points`. {choices(name, points)}")
    if shared := [name for name in members if name in points]:
        raise InputError(f"'{shared[0]}' names both a point and a member. Rename one of them.")
    number = {name: index for index, name in enumerate(each for each in points if each in used)}
    lines, sets = list[list[int]](), {}
    for name, paths in members.items():
        own = [[number[a], number[b]] for path in paths for a, b in pairwise(path)]
        sets[name], lines = len(lines) + np.arange(len(own)), lines + own
    coordinates = np.array([in_space(np.array(points[name], dtype=float)) for name in number])
    node_sets = {name: np.array([index]) for name, index in number.items()}
    return Draft(coordinates, [Block(CELLS["line"], np.array(lines))], node_sets=node_sets, element_sets=sets)


def with_form(draft: Draft, form: str, place: Place | None) -> tuple[Draft, Array]:
    """And the numbers of the elements at the place, which keep theirs. A line is added on each edge there if it has
    none."""
    dimension = 2 if form == SHELL else 1
    chosen = _elements(draft, place, dimension)
    for each in ranges_of(place) if place and len(chosen) and dimension == 1 else ():
        others = np.setdiff1d(_elements(draft, each.get("set", {}), 1), chosen)
        require_whole_lines(draft.points, _ends(draft, chosen), _ends(draft, others), each)
    if not len(chosen) and dimension == 1 and place is not None:
        draft, chosen = _with_lines(draft, place)
    if not len(chosen):
        what = "surface" if form == SHELL else "line"
        raise InputError(
            f"No {what} lies at {describe(place)}. Choose another place."
            if place
            else f"The mesh has no {what}s. Give `at`."
        )
    blocks = []
    for block, elements in draft.spans():
        inside = np.isin(elements, chosen)
        for run in np.split(np.arange(len(block)), np.flatnonzero(np.diff(inside)) + 1) if len(block) else ():
            blocks.append(Block(block.cell, block.nodes[run], form if inside[run[0]] else block.form))
    return replace(draft, blocks=blocks), chosen


def _ends(draft: Draft, lines: Array) -> Array:
    spans = [(block, elements) for block, elements in draft.spans() if block.cell.dimension == 1]
    return np.concatenate([block.nodes[np.isin(elements, lines), :2] for block, elements in spans])


def _named(sets: Mapping[str, Array], name: str) -> Array | None:
    alike = [known for known in sets if known.casefold() == name.casefold()]
    return sets.get(name, sets[alike[0]] if len(alike) == 1 else None)


def _nodes(draft: Draft, place: Place) -> Array:
    """A mask."""
    if not isinstance(place, str | Mapping):
        return np.any([_nodes(draft, each) for each in place], axis=0)
    marked = np.zeros(len(draft.points), dtype=bool)
    if isinstance(place, str):
        nodes, elements = _named(draft.node_sets, place), _named(draft.element_sets, place)
        if nodes is None and elements is None:
            raise InputError(
                f"The mesh has no set '{place}'. {choices(place, {**draft.node_sets, **draft.element_sets})}"
            )
        marked[np.arange(0) if nodes is None else nodes] = True
        for block, numbers in draft.spans():
            marked[block.nodes[np.isin(numbers, [] if elements is None else elements)]] = True
        return marked
    size = np.linalg.norm(np.ptp(draft.points, axis=0))
    marked = distance_to(in_space(draft.points), coordinates_of(place)) <= RELATIVE_TOLERANCE * size
    marked &= _nodes(draft, place["set"]) if "set" in place else True
    return marked & np.isin(draft.node_labels, place["node"]) if "node" in place else marked


def _elements(draft: Draft, place: Place | None, dimension: int) -> Array:
    if place is not None and not isinstance(place, str | Mapping):
        return np.unique(np.concatenate([_elements(draft, each, dimension) for each in place]))
    name = place if isinstance(place, str | None) else place.get("set")
    own, marked = None if name is None else _named(draft.element_sets, name), _nodes(draft, place or {})
    found = [np.arange(0)]
    for block, elements in draft.spans():
        # Without a place, elements that only mark the faces or edges of others are not meant.
        if block.cell.dimension == dimension and (place or block.is_member or dimension == draft.dimension):
            found.append(elements[marked[block.nodes].all(axis=1) & (own is None or np.isin(elements, own))])
    return np.concatenate(found)


def _with_lines(draft: Draft, place: Place) -> tuple[Draft, Array]:
    found: dict[str, list[Array]] = {}
    for each in [place] if isinstance(place, str | Mapping) else place:
        marked = _nodes(draft, each)
        for block in (block for block in draft.blocks if block.cell.dimension > 1):
            edges = block.nodes[:, block.cell.edges].reshape(-1, block.cell.order + 1)
            found.setdefault(block.cell.edge.name, []).append(edges[marked[edges].all(axis=1)])
    blocks = []
    for name, parts in found.items():
        edges = np.concatenate(parts)
        # All run the same way: along the axis on which they advance most.
        spans = draft.points[edges[:, 1]] - draft.points[edges[:, 0]]
        backwards = np.take_along_axis(spans, np.abs(spans).argmax(axis=1)[:, None], axis=1)[:, 0] < 0
        edges[backwards, :2] = edges[backwards, 1::-1]
        blocks.append(Block(CELLS[name], np.unique(edges, axis=0)))
    added, labels = np.arange(sum(map(len, blocks))), draft.element_labels
    thickness = None if draft.thickness is None else np.r_[draft.thickness, np.full(len(added), np.nan)]
    ids = np.r_[labels, labels.max() + 1 + added]
    return replace(draft, blocks=[*draft.blocks, *blocks], element_ids=ids, thickness=thickness), len(labels) + added
