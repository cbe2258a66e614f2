"""The table of loads. Each kind spreads a unit intensity over a place and gives the share of each node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.mechanics.values import Value
from statfem.mesh.cells import CELLS
from statfem.mesh.geometry import nodal_measures, nodal_normals
from statfem.mesh.mesh import Block, Mesh
from statfem.mesh.select import Place, cells_at, describe, edges_at, faces_at, label_of, nodes_at


@dataclass(frozen=True, eq=False)
class Spread:
    """The cells, faces, edges or single nodes that carry a load, in blocks, with the intensity on each."""

    parts: Sequence[tuple[Block, Array]]
    total: bool = False  # whether the shares are scaled to a sum of 1

    def shares(self, points: Array) -> Array:
        """∫ N times the intensity: (node,)."""
        shares = np.zeros(len(points))
        for block, intensity in self.parts:
            weights = nodal_measures(points, block) * intensity[:, None]
            shares += np.bincount(block.nodes.ravel(), weights.ravel(), minlength=len(points))
        return shares / shares.sum() if self.total else shares


@dataclass(frozen=True, eq=False)
class Load:
    """A dead load: `value` times the nodal `unit_forces` (dof,). `at` is the case's name for its place.
    The forces are the shares of `spread` along `axis`. Without one, they act on single nodes."""

    unit_forces: Array
    value: Value
    at: str = ""
    spread: Spread | None = None
    axis: int = 0

    def pattern(self, points: Array) -> Array:
        """The same wherever the nodes are."""
        return self.unit_forces


@dataclass(frozen=True, eq=False)
class Pressure:
    """A pressure on outward-facing faces, each with the thickness of its cell."""

    faces: Block
    section: Array
    value: Value
    at: str = ""

    def pattern(self, points: Array) -> Array:
        """The nodal forces (dof,) of a unit pressure when the nodes are at `points`."""
        force = np.zeros(points.shape)
        normals = nodal_normals(points[self.faces.nodes], self.faces.cell)
        np.subtract.at(force, self.faces.nodes, normals * self.section[:, None, None])
        return force.ravel()

    def stiffness(self, points: Array) -> Array:
        """How those forces change as the faces move: (face, node, node, axis of the force, axis of the motion).
        They are at most quadratic in the positions, so central differences are exact."""
        corners, cell = points[self.faces.nodes], self.faces.cell
        count, dimension, size = *corners.shape[1:], np.ptp(corners, axis=1).max()
        result = np.empty((len(corners), count, count, dimension, dimension))
        for node, axis in np.ndindex(count, dimension):
            step = np.zeros((count, dimension))
            step[node, axis] = size
            result[:, :, node, :, axis] = nodal_normals(corners - step, cell) - nodal_normals(corners + step, cell)
        return result * (self.section / (2 * size))[:, None, None, None, None]


def _traction(mesh: Mesh, section: Array, place: Place | None) -> Spread:
    faces = _faces(mesh, place)
    return Spread([(block, section[faces[where, 0]]) for block, where in mesh.face_blocks(faces)])


def _body_force(mesh: Mesh, section: Array, place: Place | None) -> Spread:
    cells = np.arange(mesh.cell_count) if place is None else cells_at(mesh, place)
    return Spread([(Block(cell, nodes), section[cells[where]]) for cell, where, nodes in mesh.split(cells)])


def _line_load(mesh: Mesh, section: Array, place: Place | None) -> Spread:
    if mesh.dimension < 3:
        return (_body_force if mesh.dimension == 1 else _traction)(mesh, np.ones_like(section), place)
    place = _required(place)
    if len(faces_at(mesh, place)):
        raise InputError(f"{describe(place)} is a surface, not a line. Use `traction` or `force` there.")
    edges = edges_at(mesh, place)
    if not len(edges):
        raise InputError(f"No edge of a cell lies at {describe(place)}. For single nodes, use `force`.")
    return Spread([(edges, np.ones(len(edges)))])


def _force(mesh: Mesh, section: Array, place: Place | None) -> Spread:
    """A total, spread evenly over the cells, faces or edges at the place, or else over its nodes."""
    place = _required(place)
    nodes = nodes_at(mesh, place)
    if isinstance(place, str) and _only_cells(mesh, place):
        parts = _body_force(mesh, section, place).parts
    elif len(faces_at(mesh, place)):
        parts = _traction(mesh, section, place).parts
    elif len(edges := edges_at(mesh, place)):
        parts = [(edges, np.ones(len(edges)))]
    else:
        parts = [(Block(CELLS["vertex"], nodes[:, None]), np.ones(len(nodes)))]
    return Spread(parts, total=True)


VECTOR_LOADS: dict[str, Callable[[Mesh, Array, Place | None], Spread]] = {
    "traction": _traction,
    "force": _force,
    "line_load": _line_load,
    "body_force": _body_force,
}


def vector_load(mesh: Mesh, section: Array, kind: str, place: Place | None, vector: Sequence[Value]) -> list[Load]:
    if len(vector) != mesh.dimension:
        raise InputError(
            f"`{kind}` has {len(vector)} components, but the mesh is {mesh.dimension}D. Give one per axis."
        )
    spread = VECTOR_LOADS[kind](mesh, section, place)
    shares, axes = spread.shares(mesh.points), np.eye(mesh.dimension)
    given = [(axis, value) for axis, value in enumerate(vector) if value != 0]
    return [Load(np.outer(shares, axes[axis]).ravel(), value, label_of(place), spread, axis) for axis, value in given]


def pressure_load(mesh: Mesh, section: Array, place: Place | None, value: Value) -> list[Pressure]:
    if mesh.dimension == 1:
        raise InputError("A bar takes no `pressure`. Use `traction` or `force`.")
    faces = _faces(mesh, place)
    if not np.isin(faces @ [8, 1], mesh.boundary @ [8, 1]).all():
        raise InputError("Some of these faces lie inside the part, where a pressure has no direction. Use `traction`.")
    blocks = mesh.face_blocks(faces)
    return [Pressure(block, section[faces[where, 0]], value, label_of(place)) for block, where in blocks]


def _only_cells(mesh: Mesh, name: str) -> bool:
    def among(names: Sequence[str]) -> bool:
        return name.casefold() in {each.casefold() for each in names}

    return among(list(mesh.cell_sets)) and not among([*mesh.face_sets, *mesh.node_sets])


def _required(place: Place | None) -> Place:
    if place is None:
        raise InputError("This load needs a place. Add `at`.")
    return place


def _faces(mesh: Mesh, place: Place | None) -> Array:
    place = _required(place)
    faces = faces_at(mesh, place)
    if not len(faces):
        raise InputError(f"No face of the boundary lies at {describe(place)}. For single nodes, use `force`.")
    return faces
