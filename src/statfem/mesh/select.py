"""Find the nodes, edges, faces or cells at a place: a named set, or coordinates such as {x: 0}."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from statfem.arrays import AXES, Array, format_point
from statfem.errors import InputError, choices, listing
from statfem.mesh.cells import CELLS
from statfem.mesh.members import BEAM, TRUSS
from statfem.mesh.mesh import Block, Mesh, sorted_unique

# A mapping holds coordinates, each a value or a range [low, high]; a `set` that they cut; or the numbers of `node`s.
OnePlace: TypeAlias = str | Mapping[str, Any]
Place: TypeAlias = OnePlace | Sequence[OnePlace]

RELATIVE_TOLERANCE = 1e-6
_MOST_LISTED = 6


def each_of(place: Place) -> Sequence[OnePlace]:
    return [place] if isinstance(place, str | Mapping) else place


def coordinates_of(place: Mapping[str, Any]) -> dict[str, Any]:
    return {axis: value for axis, value in place.items() if axis in tuple(AXES)}


def is_box(place: Place | None) -> bool:
    """Whether coordinates alone give it."""
    return isinstance(place, Mapping) and len(coordinates_of(place)) == len(place)


def describe(place: Place) -> str:
    if isinstance(place, str):
        return f"'{place}'"
    if not isinstance(place, Mapping):
        return f"[{listing([label_of(each) for each in place], _MOST_LISTED)}]"

    def spelt(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"[{listing([spelt(each) for each in value], _MOST_LISTED)}]"
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return "{" + ", ".join(f"{key}: {spelt(value)}" for key, value in place.items()) + "}"


def label_of(place: Place | None) -> str:
    """A set's bare name, or coordinates as a case file writes them. Empty for everywhere."""
    return place if isinstance(place, str) else describe(place) if place else ""


def checked_place(place: object) -> Place:
    """A place that a caller in Python gave."""
    if isinstance(place, str):
        return place
    if isinstance(place, list | tuple) and place and all(isinstance(each, str | Mapping) for each in place):
        return [checked_place(each) for each in place]  # type: ignore[misc]
    if isinstance(place, Mapping) and place and set(place) <= {*AXES, "set", "node"}:
        with suppress(TypeError, ValueError):
            values = {axis: np.asarray(value, dtype=float) for axis, value in coordinates_of(place).items()}
            others = {key: np.asarray(place[key], kind) for key, kind in (("set", str), ("node", int)) if key in place}
            if all(each.shape in ((), (2,)) and np.isfinite(each).all() for each in values.values()):
                return {key: (values | others)[key].tolist() for key in place}
    raise InputError(f"A place is the name of a set, or coordinates such as {{'x': [0, 10]}}, not {place!r:.60}.")


def nodes_at(mesh: Mesh, place: Place) -> Array:
    if isinstance(place, Mapping):
        return _nodes_among(mesh, place)
    if not isinstance(place, str):
        return sorted_unique(np.concatenate([nodes_at(mesh, each) for each in place]))
    name = set_name(mesh, place)
    nodes = nodes_of_set(mesh, name)
    if not len(nodes):
        raise InputError(f"The set '{name}' holds no node of any cell. Fill it, or use another.")
    return nodes


def _nodes_among(mesh: Mesh, place: Mapping[str, Any]) -> Array:
    box, tolerance = coordinates_of(place), RELATIVE_TOLERANCE * mesh.diameter
    point = [box.get(axis) for axis in AXES[: mesh.dimension]]
    is_point = len(place) == mesh.dimension and all(isinstance(each, float | int) for each in point)
    if is_point and (found := mesh.tree.query_ball_point(point, tolerance, return_sorted=True)):
        return np.array(found)  # quickly, as a case may list thousands
    nodes = sorted_unique(numbered(mesh, np.ravel(place["node"]))) if "node" in place else None
    if "set" in place:
        own = nodes_at(mesh, place["set"])
        nodes = own if nodes is None else np.intersect1d(nodes, own)
    nodes = np.arange(len(mesh.points)) if nodes is None else nodes
    distance = distance_to(mesh.points[nodes], box)
    if not (distance <= tolerance).any():
        nearest = (
            f"The nearest is at {format_point(mesh.points[nodes[distance.argmin()]])}: use that." if len(nodes) else ""
        )
        raise InputError(f"No node lies at {describe(place)}. {nearest or 'Correct it.'}")
    return nodes[distance <= tolerance]


def numbered(mesh: Mesh, ids: Array) -> Array:
    """The nodes that have these numbers in the mesh's file."""
    nodes = mesh.id_order[np.searchsorted(mesh.node_ids, ids, sorter=mesh.id_order) % len(mesh.points)]
    if (lacking := mesh.node_ids[nodes] != ids).any():
        raise InputError(f"No cell has the nodes {listing(ids[lacking].tolist())}. Correct those numbers.")
    return nodes


def nodes_of_set(mesh: Mesh, name: str) -> Array:
    if name in mesh.node_sets:
        parts = [mesh.node_sets[name]]
    elif name in mesh.face_sets:
        parts = [block.nodes.ravel() for block, _ in mesh.face_blocks(mesh.face_sets[name])]
    else:
        parts = [nodes.ravel() for _, _, nodes in mesh.split(mesh.cell_sets[name])]
    return sorted_unique(np.concatenate([np.arange(0), *parts]))


def _set_of(mesh: Mesh, place: OnePlace) -> str:
    """Empty if it names none."""
    name = place if isinstance(place, str) else place.get("set")
    return "" if name is None else set_name(mesh, name)


def faces_at(mesh: Mesh, place: Place) -> Array:
    """A set's own faces, or else the boundary faces whose corners all lie at the place. May be empty."""
    if not isinstance(place, str | Mapping):
        return np.unique(np.concatenate([faces_at(mesh, each) for each in place]), axis=0)
    name = _set_of(mesh, place)
    faces = mesh.face_sets.get(name, mesh.boundary[:0] if name in mesh.edge_sets else mesh.boundary)
    if isinstance(place, str) and name in mesh.face_sets:
        return faces
    chosen, keep = _mask(mesh, place), np.zeros(len(faces), dtype=bool)
    for block, where in mesh.face_blocks(faces):
        keep[where] = chosen[block.nodes[:, : block.cell.corner_count]].all(axis=1)
    return faces[keep]


def edges_at(mesh: Mesh, place: Place) -> list[Block]:
    """A set's own edges, or else those of solids and shells whose ends both lie at the place. May be empty."""
    code, found, blocks = np.array([len(mesh.points), 1]), {1: list[Array](), 2: list[Array]()}, []
    for each in each_of(place):
        chosen, name = _mask(mesh, each), _set_of(mesh, each)
        for block in (block for block in mesh.blocks if block.form not in (TRUSS, BEAM)):
            edges = block.nodes[chosen[block.nodes].any(axis=1)][:, block.cell.edges].reshape(-1, block.cell.order + 1)
            edges = edges[chosen[edges[:, :2]].all(axis=1)]
            if name in mesh.edge_sets:
                edges = edges[
                    np.isin(np.sort(edges[:, :2], axis=1) @ code, np.sort(mesh.edge_sets[name], axis=1) @ code)
                ]
            found[block.cell.order].append(edges)
    taken = np.arange(0)
    for order in (order for order in (2, 1) if found[order]):  # a shell may run along a quadratic solid
        edges = np.concatenate(found[order])
        edges = edges[np.unique(np.sort(edges[:, :2], axis=1) @ code, return_index=True)[1]]
        blocks.append(Block(CELLS["line3" if order == 2 else "line"], edges[~np.isin(edges, taken).any(axis=1)]))
        taken = edges[:, 2:]
    return [block for block in blocks if len(block)]


def members_at(mesh: Mesh, place: Place, *forms: str) -> Array:
    """A set's own members of these forms, or else those whose nodes all lie at the place. May be empty."""
    found, candidates = [np.arange(0)], mesh.cells_of(*forms)
    for each in each_of(place) if len(candidates) else ():
        name, chosen = _set_of(mesh, each), _mask(mesh, each)
        cells = np.intersect1d(candidates, mesh.cell_sets[name]) if name in mesh.cell_sets else candidates
        found += [cells[where[chosen[nodes].all(axis=1)]] for _, where, nodes in mesh.split(cells)]
    return sorted_unique(np.concatenate(found))


def cells_at(mesh: Mesh, place: Place | None) -> Array:
    """A set of cells, or the cells whose centres lie in the ranges. Without a place, all."""
    if place is None:
        return np.arange(mesh.cell_count)
    if not isinstance(place, str | Mapping):
        return sorted_unique(np.concatenate([cells_at(mesh, each) for each in place]))
    if not isinstance(place, str):
        if "node" in place:
            raise InputError("Cells are needed here, not nodes. Use a set of cells, or ranges such as {x: [0, 10]}.")
        cells = cells_at(mesh, place.get("set"))
        flat = np.where(
            cells < mesh.solid.cell_count, 0, RELATIVE_TOLERANCE * mesh.diameter
        )  # a member may lie in a plane
        cells = cells[distance_to(mesh.cell_centers[cells], coordinates_of(place)) <= flat]
        if not len(cells):
            raise InputError(f"No cell has its centre at {describe(place)}. Give ranges such as {{x: [0, 10]}}.")
        return cells
    name = set_name(mesh, place)
    if name not in mesh.cell_sets:
        raise InputError(f"The set '{name}' holds no cells. Use a set of cells. {choices(name, mesh.cell_sets)}")
    return mesh.cell_sets[name]


def distance_to(points: Array, place: Mapping[str, float | Sequence[float]]) -> Array:
    """The distance of each point from the plane, line, point or box that the coordinates describe."""
    squared = np.zeros(len(points))
    for axis, value in place.items():
        if axis not in AXES[: points.shape[1]]:
            raise InputError(f"A {points.shape[1]}D mesh has no coordinate '{axis}'. Remove it.")
        coordinate = points[:, AXES.index(axis)]
        squared += (coordinate - np.clip(coordinate, np.min(value), np.max(value))) ** 2
    return np.sqrt(squared)


def _mask(mesh: Mesh, place: Place) -> Array:
    chosen = np.zeros(len(mesh.points), dtype=bool)
    chosen[nodes_at(mesh, place)] = True
    return chosen


def set_name(mesh: Mesh, name: str) -> str:
    if any(name in each for each in (mesh.node_sets, mesh.edge_sets, mesh.face_sets, mesh.cell_sets)):
        return name
    # Abaqus ignores letter case, so its users do too.
    alike = [known for known in mesh.set_names if known.casefold() == name.casefold()]
    if len(alike) == 1:
        return alike[0]
    if not mesh.set_names:
        notes = " ".join(note for note in mesh.notes if "group" in note)
        raise InputError(f"The mesh has no named sets, so no '{name}'. Give coordinates, such as {{x: 0}}. {notes}")
    raise InputError(f"The mesh has no set '{name}'. {choices(name, mesh.set_names)}")


def cells_among(mesh: Mesh, nodes: Array, or_touching: bool = True) -> Array:
    """A mask of the cells whose nodes are all among these. If there is none, those that touch them may stand in."""
    inside = np.isin(np.arange(len(mesh.points)), nodes)
    whole = np.concatenate([inside[block.nodes].all(axis=1) for block in mesh.blocks])
    if whole.any() or not or_touching:
        return whole
    return np.concatenate([inside[block.nodes].any(axis=1) for block in mesh.blocks])
