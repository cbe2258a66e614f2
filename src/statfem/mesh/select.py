"""Find the nodes, edges, faces or cells at a place: a named set, or coordinates such as {x: 0}."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from statfem.arrays import AXES, Array, format_point
from statfem.errors import InputError, choices
from statfem.mesh.mesh import Block, Mesh, sorted_unique

# A coordinate is a value or a range [low, high].
Place: TypeAlias = str | Mapping[str, float | Sequence[float]]

RELATIVE_TOLERANCE = 1e-6


def describe(place: Place) -> str:
    if isinstance(place, str):
        return f"'{place}'"
    spelt = {axis: ", ".join(f"{each:.10g}" for each in np.ravel(value)) for axis, value in place.items()}
    return (
        "{" + ", ".join(f"{axis}: [{text}]" if "," in text else f"{axis}: {text}" for axis, text in spelt.items()) + "}"
    )


def label_of(place: Place | None) -> str:
    """A set's bare name, or coordinates as a case file writes them. Empty for everywhere."""
    return place if isinstance(place, str) else describe(place) if place else ""


def checked_place(place: object) -> Place:
    """A place that a caller in Python gave."""
    if isinstance(place, str):
        return place
    if isinstance(place, Mapping) and place and set(place) <= set(AXES):
        with suppress(TypeError, ValueError):
            values = {axis: np.asarray(value, dtype=float) for axis, value in place.items()}
            if all(each.shape in ((), (2,)) and np.isfinite(each).all() for each in values.values()):
                return {axis: each.tolist() for axis, each in values.items()}
    raise InputError(f"A place is the name of a set, or coordinates such as {{'x': [0, 10]}}, not {place!r:.60}.")


def nodes_at(mesh: Mesh, place: Place) -> Array:
    if not isinstance(place, str):
        distance = distance_to(mesh.points, place)
        nodes = np.flatnonzero(distance <= RELATIVE_TOLERANCE * mesh.diameter)
        if not len(nodes):
            nearest = format_point(mesh.points[distance.argmin()])
            raise InputError(f"No node lies at {describe(place)}. The nearest is at {nearest}: use that.")
        return nodes
    name = set_name(mesh, place)
    nodes = nodes_of_set(mesh, name)
    if not len(nodes):
        raise InputError(f"The set '{name}' holds no node of any cell. Fill it, or use another.")
    return nodes


def nodes_of_set(mesh: Mesh, name: str) -> Array:
    if name in mesh.node_sets:
        parts = [mesh.node_sets[name]]
    elif name in mesh.face_sets:
        parts = [block.nodes.ravel() for block, _ in mesh.face_blocks(mesh.face_sets[name])]
    else:
        parts = [nodes.ravel() for _, _, nodes in mesh.split(mesh.cell_sets[name])]
    return sorted_unique(np.concatenate([np.arange(0), *parts]))


def faces_at(mesh: Mesh, place: Place) -> Array:
    """A set's own faces, or else the boundary faces whose corners all lie at the place. May be empty."""
    if isinstance(place, str) and (name := set_name(mesh, place)) in mesh.face_sets:
        return mesh.face_sets[name]
    if isinstance(place, str) and set_name(mesh, place) in mesh.edge_sets:
        return mesh.boundary[:0]
    chosen = _mask(mesh, place)
    keep = np.zeros(len(mesh.boundary), dtype=bool)
    for block, where in mesh.face_blocks(mesh.boundary):
        keep[where] = chosen[block.nodes[:, : block.cell.corner_count]].all(axis=1)
    return mesh.boundary[keep]


def edges_at(mesh: Mesh, place: Place) -> Block:
    """A set's own edges, or else the edges whose ends both lie at the place. May be empty."""
    chosen = _mask(mesh, place)
    parts = [block.nodes[:, block.cell.edges].reshape(-1, block.cell.order + 1) for block in mesh.blocks]
    edges = np.concatenate([part[chosen[part[:, :2]].all(axis=1)] for part in parts])
    code = np.array([len(mesh.points), 1])
    codes, first = np.unique(np.sort(edges[:, :2], axis=1) @ code, return_index=True)
    if isinstance(place, str) and (name := set_name(mesh, place)) in mesh.edge_sets:
        first = first[np.isin(codes, np.sort(mesh.edge_sets[name], axis=1) @ code)]
    return Block(mesh.blocks[0].cell.edge, edges[first])


def cells_at(mesh: Mesh, place: Place) -> Array:
    """A set of cells, or the cells whose centres lie in the ranges."""
    if not isinstance(place, str):
        cells = np.flatnonzero(distance_to(mesh.cell_centers, place) == 0)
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
    if name in mesh.set_names:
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
