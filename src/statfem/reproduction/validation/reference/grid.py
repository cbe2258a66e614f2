"""Quadratic cells on a mapped square or cube, and the integrals over them. Fields are (node, component)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from scipy.optimize import least_squares
from scipy.spatial import KDTree

from statfem.arrays import Array, Sparse
from statfem.case.schema.mesh import MeshSpec

Shape = Callable[[Array], Array]  # from the unit square or cube to the body; both are (axis, ...)

_BOX_SIDES = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1), "back": (2, 0), "front": (2, 1)}
_PLATE_SIDES = {"hole": (0, 0), "rim": (0, 1), "bottom": (1, 0), "left": (1, 1)}


class Grid:
    """`sides` gives the axis of the unit shape that is constant on each, and its value."""

    def __init__(self, shape: Shape, divisions: Sequence[int], sides: dict[str, tuple[int, int]]) -> None:
        self.shape, self.divisions, self.sides, self.dimension = shape, np.array(divisions), sides, len(divisions)
        ticks = [np.linspace(0, 1, count + 1) for count in divisions]
        if self.dimension == 2:
            self.unit, element = skfem.MeshQuad.init_tensor(*ticks), skfem.ElementQuad2()
            mesh = skfem.MeshQuad2.from_mesh(self.unit)
        else:
            self.unit, element = skfem.MeshHex.init_tensor(*ticks), skfem.ElementHexS2()
            mesh = self.unit
        self.basis = skfem.Basis(replace(mesh, doflocs=shape(mesh.doflocs)), element, intorder=4)
        self.unit_nodes = skfem.Basis(self.unit, element, intorder=1).doflocs
        self.unit_centers = self.unit.p[:, self.unit.t].mean(axis=1)
        self.nodes, self.centers = shape(self.unit_nodes).T, shape(self.unit_centers).T
        self._face_bases: dict[str, Any] = {}

    @staticmethod
    def finer_than(spec: MeshSpec, factor: int) -> "Grid":
        """The shape of a case's mesh, with each cell cut into `factor` along each axis."""
        divisions = (factor * np.array(spec.divisions)).tolist()
        if spec.length and spec.radius:
            return Grid(_holed_plate(spec.length, spec.radius), divisions[::-1], _PLATE_SIDES)
        return Grid(lambda unit: (unit.T * np.array(spec.size)).T, divisions, _BOX_SIDES)

    @property
    def positions(self) -> Array:
        """Of the quadrature points: (axis, cell, point)."""
        return np.asarray(self.basis.global_coordinates())

    def held(self, **components: Sequence[int]) -> Array:
        """A mask (node, component) of these components on these sides."""
        mask = np.zeros(self.nodes.shape, dtype=bool)
        for side, axes in components.items():
            mask[np.ix_(self.on(side), np.array(axes))] = True
        return mask

    def on(self, side: str) -> Array:
        axis, end = self.sides[side]
        return np.isclose(self.unit_nodes[axis], end)

    def stiffness(self, tangent: Array, cells: Array | None = None) -> Sparse:
        """∫ ∇v : A : ∇u, with A as (i, j, k, l) or (i, j, k, l, cell, point). Rows go by node, then component."""
        basis, axes = self.basis if cells is None else self.basis.with_elements(cells), range(self.dimension)
        parts = []
        for i, k in ((i, k) for i in axes for k in axes if k >= i):
            terms = [(j, m, tangent[i, j, k, m]) for j in axes for m in axes if tangent[i, j, k, m].any()]
            form = skfem.BilinearForm(lambda u, v, _, terms=terms: sum(a * v.grad[j] * u.grad[m] for j, m, a in terms))
            part = self._spread(form.assemble(basis), i, k)
            parts.append(part if i == k else part + part.T)
        return sparse.csr_array(sum(parts[1:], parts[0]))

    def springs(self, side: str, per_area: float, axes: Sequence[int]) -> Sparse:
        mass = skfem.BilinearForm(lambda u, v, _: per_area * u * v).assemble(self._faces(side))
        return sparse.csr_array(sum(self._spread(mass, axis, axis) for axis in axes))

    def load(self, side: str, traction: Sequence[float], profile: Callable[[Array], Array]) -> Array:
        """The nodal forces of a traction times a function of the position (axis, ...)."""
        return np.outer(skfem.LinearForm(lambda v, w: profile(w.x) * v).assemble(self._faces(side)), traction)

    def forces(self, stress: Array) -> Array:
        """∫ ∇v : P, with P as (i, j, cell, point)."""
        form, size = skfem.LinearForm(lambda v, w: np.sum(w.row * v.grad, axis=0)), self.dimension
        return np.column_stack([form.assemble(self.basis, row=row[:size]) for row in stress[:size]])

    def gradient(self, field: Array, at_corners: bool = False) -> Array:
        """(3, 3, cell, point), at the quadrature points or at each cell's corners."""
        basis = self._corners if at_corners else self.basis
        result = np.zeros((3, 3, *basis.dx.shape))
        result[: self.dimension, : self.dimension] = [basis.interpolate(column).grad for column in field.T]
        return result

    def probe(self, points: Array) -> Callable[[Array], tuple[Array, Array]]:
        """A map from a field to its values (point, i) and gradients (point, i, j) at the points."""
        unit = np.array([self._unmap(point) for point in points])
        cells = KDTree(self.unit_centers.T).query(unit)[1]
        local = self.unit.mapping().invF(unit.T[:, :, None], tind=cells)
        shapes = [self.basis.elem.gbasis(self.basis.mapping, local, k, tind=cells)[0] for k in range(self.basis.Nbfun)]
        values, slopes = np.array(shapes)[..., 0], np.array([each.grad[..., 0] for each in shapes])
        nodes = self.basis.element_dofs[:, cells]
        return lambda field: (
            np.einsum("ap,api->pi", values, field[nodes]),
            np.einsum("ajp,api->pij", slopes, field[nodes]),
        )

    def averages(self, values: Array, factor: int, centers: Array) -> Array:
        """The means of values (cell, point) over the blocks of `factor` cells a side that lie at these centres."""
        coarse, weights = self.divisions // factor, self.basis.dx
        block = np.ravel_multi_index(tuple((self.unit_centers.T * coarse).astype(int).T), coarse)

        def mean(of: Array) -> Array:
            return np.bincount(block, np.sum(of * weights, axis=1)) / np.bincount(block, weights.sum(axis=1))

        middles = np.column_stack([mean(axis[:, None]) for axis in self.centers.T])
        return mean(values)[KDTree(middles).query(centers)[1]]

    def corner_means(self, values: Array) -> Array:
        """Of values (cell, corner), by node. The corners are the first nodes."""
        corners = self.unit.t.T.ravel()
        return np.bincount(corners, values.ravel()) / np.bincount(corners)

    def nearest(self, points: Array) -> Array:
        return self._tree.query(points)[1]

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.nodes)

    @cached_property
    def _corners(self) -> Any:
        corners = self.unit.elem.doflocs.T
        return skfem.Basis(self.basis.mesh, self.basis.elem, quadrature=(corners, np.ones(corners.shape[1])))

    def _faces(self, side: str) -> Any:
        if side not in self._face_bases:
            facets = np.flatnonzero(self.on(side)[self.unit.facets].all(axis=0))
            self._face_bases[side] = skfem.FacetBasis(self.basis.mesh, self.basis.elem, facets=facets, intorder=4)
        return self._face_bases[side]

    def _spread(self, matrix: Sparse, row: int, column: int) -> Sparse:
        entry = sparse.coo_array(([1.0], ([row], [column])), (self.dimension, self.dimension))
        return sparse.kron(matrix, entry, format="csr")

    def _unmap(self, point: Array) -> Array:
        start = self.unit_centers[:, np.linalg.norm(self.centers - point, axis=1).argmin()]
        return np.clip(least_squares(lambda unit: self.shape(unit) - point, start).x, 0, 1)


def _holed_plate(length: float, radius: float) -> Shape:
    """A quarter plate whose cells grow with their distance from the hole. Its axes run away from it, and around."""

    def shape(unit: Array) -> Array:
        away, around = unit
        hole = radius * np.array([np.cos(around * np.pi / 2), np.sin(around * np.pi / 2)])
        rim = length * np.minimum([2 - 2 * around, 2 * around], 1)
        return hole + (rim - hole) * ((length / radius) ** away - 1) / (length / radius - 1)

    return shape
