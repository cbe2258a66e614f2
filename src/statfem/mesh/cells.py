"""The table of reference cells. Nodes are in Abaqus's order. VTK's is the same, but may mirror a wedge."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, product
from math import factorial

import numpy as np

from statfem.arrays import Array

Indices = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, eq=False)
class Shape:
    """A reference domain: the unit simplex in its first `simplex_axes` axes, times [−1, 1] in each other one.

    Sides are ordered to face outward, and those of one shape follow each other.
    """

    corners: Array
    edges: Indices
    sides: Indices
    simplex_axes: int

    @property
    def simplex(self) -> bool:
        return 0 < self.simplex_axes == self.corners.shape[1]


@dataclass(frozen=True, eq=False)
class FaceKind:
    """Those faces of a cell that are cells of one kind."""

    cell: "Cell"
    sides: range
    nodes: Array  # (face, node), in the order of `cell`


@dataclass(frozen=True, eq=False)
class Cell:
    """A Lagrange cell: the nodal basis of the monomials with the given exponents."""

    name: str
    shape: Shape
    nodes: Array  # (node, axis)
    exponents: Array  # (node, axis)
    face_names: tuple[str, ...]  # in the order of the sides

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    @property
    def order(self) -> int:
        return int(self.exponents.max(initial=0))

    @property
    def corner_count(self) -> int:
        return len(self.shape.corners)

    @property
    def center(self) -> Array:
        return self.shape.corners.mean(axis=0)

    @cached_property
    def linear(self) -> "Cell":
        """The cell of the same shape with nodes at the corners only."""
        return next(cell for cell in CELLS.values() if cell.shape is self.shape)

    @cached_property
    def _coefficients(self) -> Array:
        return np.linalg.inv(_monomials(self.nodes, self.exponents))

    def values(self, points: Array) -> Array:
        """Shape functions at reference points: (point, node)."""
        return _monomials(points, self.exponents) @ self._coefficients

    def gradients(self, points: Array) -> Array:
        """Their derivatives by the reference coordinates: (point, node, axis)."""
        result = np.empty((len(points), len(self.nodes), self.dimension))
        for axis, step in enumerate(np.eye(self.dimension, dtype=int)):
            lowered = _monomials(points, np.maximum(self.exponents - step, 0))
            result[:, :, axis] = (lowered * self.exponents[:, axis]) @ self._coefficients
        return result

    def excess(self, points: Array) -> Array:
        """How far each reference point lies outside the cell; negative inside."""
        simplex, cube = points[:, : self.shape.simplex_axes], points[:, self.shape.simplex_axes :]
        if not self.shape.simplex_axes:
            return np.abs(cube).max(axis=1, initial=0) - 1
        excess = np.maximum(-simplex.min(axis=1), simplex.sum(axis=1) - 1)
        return excess if self.shape.simplex else np.maximum(excess, np.abs(cube).max(axis=1) - 1)

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Points and weights of full integration, as Abaqus and CalculiX define it. A wedge has a triangle's points
        in each of its layers."""
        dimension = self.dimension
        if not self.shape.simplex_axes:
            return self.gauss(self.order + 1)
        if self.shape is WEDGE:
            base, base_weights = self.face_kinds[0].cell.quadrature
            layers, layer_weights = self.edge.quadrature
            points = np.array([[*point, *layer] for layer in layers for point in base])
            return points, np.kron(layer_weights, base_weights)
        volume = 1 / factorial(dimension)
        if self.order == 1:
            return self.center[None], np.array([volume])
        shrink = 1 / np.sqrt(dimension + 2)
        points = self.center + shrink * (self.shape.corners - self.center)
        return points, np.full(dimension + 1, volume / (dimension + 1))

    def gauss(self, count: int) -> tuple[Array, Array]:
        """A product rule with `count` points along each axis, collapsed onto a simplex where needed."""
        line, line_weights = np.polynomial.legendre.leggauss(count)
        index = np.array(list(product(range(count), repeat=self.dimension)), dtype=int)
        points, weights = line[index], line_weights[index].prod(axis=1)
        remaining = np.ones(len(points))
        for axis in range(self.shape.simplex_axes):
            points[:, axis] = remaining * (points[:, axis] + 1) / 2
            weights = weights * remaining / 2
            remaining = remaining - points[:, axis]
        return points, weights

    @cached_property
    def face_kinds(self) -> tuple[FaceKind, ...]:
        """The faces in the order of their sides. A wedge has two kinds, and other cells one."""
        kinds, start = [], 0
        for name, (_, run) in zip(self.face_names, groupby(self.shape.sides, len), strict=True):
            sides = tuple(run)
            kinds.append(FaceKind(CELLS[name], range(start, start + len(sides)), self._nodes_of(CELLS[name], sides)))
            start += len(sides)
        return tuple(kinds)

    def split_sides(self, sides: Array) -> Iterator[tuple["Cell", Array | slice, Array]]:
        """Group numbers of sides by the kind of face: the kind, the positions in `sides`, and those faces' nodes."""
        if len(self.face_kinds) == 1:  # which spares a search and copies
            yield self.face_kinds[0].cell, slice(None), self.face_kinds[0].nodes[sides]
            return
        for kind in self.face_kinds:
            where = np.flatnonzero((sides >= kind.sides.start) & (sides < kind.sides.stop))
            if len(where):
                yield kind.cell, where, kind.nodes[sides[where] - kind.sides.start]

    @property
    def edge(self) -> "Cell":
        return CELLS["line" if self.order == 1 else "line3"]

    @cached_property
    def edges(self) -> Array:
        """The nodes of each edge, ends first: (edge, node)."""
        return self._nodes_of(self.edge, self.shape.edges)

    @cached_property
    def mirror(self) -> Array:
        """The permutation of the nodes that turns the cell inside out."""
        if self.dimension == 1:
            return self._nodes_at(-self.nodes)
        return self._nodes_at(self.nodes[:, [1, 0, 2][: self.dimension]])

    def _nodes_of(self, part: "Cell", corners: Indices) -> Array:
        blend = part.linear.values(part.nodes)
        return np.array([self._nodes_at(blend @ self.shape.corners[list(each)]) for each in corners])

    def _nodes_at(self, points: Array) -> Array:
        return np.linalg.norm(points[:, None] - self.nodes, axis=2).argmin(axis=1)


def _monomials(points: Array, exponents: Array) -> Array:
    result = np.ones((len(points), len(exponents)))
    for axis, coordinate in enumerate(points.T):
        powers = np.stack([np.ones_like(coordinate), coordinate, coordinate * coordinate], axis=1)
        result *= powers[:, exponents[:, axis]]
    return result


def _cell(name: str, shape: Shape, order: int, *faces: str, center: bool = False) -> Cell:
    nodes = [shape.corners]
    if order == 2:
        nodes.append(shape.corners[np.array(shape.edges)].mean(axis=1))
    if center:
        nodes.append(shape.corners.mean(axis=0, keepdims=True))
    exponents = np.array(list(product(range(order + 1), repeat=shape.corners.shape[1])), dtype=int)
    degrees = np.column_stack([exponents[:, : shape.simplex_axes].sum(axis=1), exponents[:, shape.simplex_axes :]])
    kept = (degrees <= order).all(axis=1)
    if not center:  # serendipity
        kept &= (degrees == 2).sum(axis=1) <= 1
    return Cell(name, shape, np.vstack(nodes), exponents[kept], faces)


_SQUARE = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
_RING3 = ((0, 1), (1, 2), (2, 0))
_RING4 = ((0, 1), (1, 2), (2, 3), (3, 0))

# Sides are numbered as Abaqus numbers its faces S1, S2, ...
POINT = Shape(np.zeros((1, 0)), (), (), simplex_axes=0)
LINE = Shape(np.array([[-1.0], [1.0]]), ((0, 1),), ((0,), (1,)), simplex_axes=0)
TRIANGLE = Shape(np.vstack([np.zeros(2), np.eye(2)]), _RING3, _RING3, simplex_axes=2)
QUADRILATERAL = Shape(np.array(_SQUARE), _RING4, _RING4, simplex_axes=0)
TETRAHEDRON = Shape(
    np.vstack([np.zeros(3), np.eye(3)]),
    (*_RING3, (0, 3), (1, 3), (2, 3)),
    ((0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)),
    simplex_axes=3,
)
WEDGE = Shape(
    np.array([[*corner, z] for z in (-1.0, 1.0) for corner in TRIANGLE.corners]),
    (*_RING3, (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)),
    ((0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)),
    simplex_axes=2,
)
BRICK = Shape(
    np.array([[*corner, z] for z in (-1.0, 1.0) for corner in _SQUARE]),
    (*_RING4, (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)),
    ((0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)),
    simplex_axes=0,
)

CELLS: dict[str, Cell] = {
    cell.name: cell
    for cell in (
        _cell("vertex", POINT, 1),
        _cell("line", LINE, 1, "vertex"),
        _cell("line3", LINE, 2, "vertex"),
        _cell("triangle", TRIANGLE, 1, "line"),
        _cell("triangle6", TRIANGLE, 2, "line3"),
        _cell("quad", QUADRILATERAL, 1, "line"),
        _cell("quad8", QUADRILATERAL, 2, "line3"),
        _cell("quad9", QUADRILATERAL, 2, "line3", center=True),
        _cell("tetra", TETRAHEDRON, 1, "triangle"),
        _cell("tetra10", TETRAHEDRON, 2, "triangle6"),
        _cell("wedge", WEDGE, 1, "triangle", "quad"),
        _cell("wedge15", WEDGE, 2, "triangle6", "quad8"),
        _cell("hexahedron", BRICK, 1, "quad"),
        _cell("hexahedron20", BRICK, 2, "quad8"),
    )
}
