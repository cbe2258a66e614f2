"""What lines and shells have in common: section strains that are linear in the state, and fibres that carry them."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import Dofs
from statfem.mesh.members import Members, in_space
from statfem.mesh.mesh import Block


class Sites(NamedTuple):
    """The places of a block at which stress is given. `corner` is the node of the cell that each belongs to, and
    `fibre` tells those of one corner apart. They are ordered by member."""

    member: Array
    corner: Array
    fibre: Array
    reference: Array
    offset: Array


class Kinematics(ABC):
    """Of one block. A cell's `columns` are the six motions of each of its nodes, and then its inner motions.

    Local tensors have the components xx, yy, zz, xy, yz and xz. At each quadrature point a few fibres of equal area
    carry the section's strains, placed so that they store the same energy as the section does.

    Places are given by the `member` in this block, the `reference` coordinates in it, and the `offset` from its
    centroid or middle surface along its local axes.
    """

    rule: tuple[Array, Array]

    def __init__(self, block: Block, points: Array, members: Members, dofs: Dofs, inner: Array) -> None:
        self.block, self.members, self.dimension = block, members, dofs.dimension
        self.corners, self._size = in_space(points[block.nodes]), dofs.mesh_size
        nodal = np.full((*block.nodes.shape, 6), -1)
        nodal[..., dofs.spatial] = dofs.table[block.nodes]
        self.columns = np.hstack([nodal.reshape(len(block), -1), inner])

    @abstractmethod
    def strains(self, member: Array, reference: Array) -> Array:
        """(place, section strain, column)"""

    @abstractmethod
    def motions(self, member: Array, reference: Array) -> Array:
        """Of the centroid or the middle surface, along the global axes: (place, 6, column)."""

    @property
    @abstractmethod
    def measures(self) -> Array:
        """The length or area that each quadrature point stands for: (member, point)."""

    @property
    @abstractmethod
    def fibres(self) -> Array:
        """The engineering strains from the section's: (member, fibre, local component, section strain)."""

    @property
    @abstractmethod
    def section(self) -> Array:
        """The area or thickness of each member."""

    @property
    @abstractmethod
    def sites(self) -> Sites: ...

    @property
    @abstractmethod
    def stations(self) -> Array:
        """The reference coordinates at which section forces are given."""

    @abstractmethod
    def along(self, reference: Array) -> Array:
        """From the quadrature points to these: (place, point)."""

    @abstractmethod
    def through(self, member: Array, offset: Array) -> Array:
        """From a local stress or strain at the fibres to that at these places: (place, component, fibre, component)."""

    @abstractmethod
    def among_sites(self, member: int, reference: Array, offset: Array) -> Array:
        """From the sites of one member to places in it: (place, site)."""

    def position(self, member: Array, reference: Array, offset: Array) -> Array:
        on_nodes = np.einsum("pn,pna->pa", self.block.cell.values(reference), self.corners[member])
        arm = np.einsum("pl,pla->pa", self.members.offset[member] + offset, self.members.axes[member])
        return (on_nodes + arm)[:, : self.dimension]

    @cached_property
    def points(self) -> tuple[Array, Array]:
        """The member and the reference coordinates of all quadrature points."""
        count = len(self.block)
        return np.repeat(np.arange(count), len(self.rule[1])), np.tile(self.rule[0], (count, 1))

    @cached_property
    def operator(self) -> Sparse:
        """B: (quadrature point and section strain, dof)."""
        return self.matrix(self.points[0], self.strains(*self.points))

    @property
    def fibre_area(self) -> Array:
        return self.section / self.fibres.shape[1]

    def matrix(self, member: Array, weights: Array) -> Sparse:
        """From (place, row, column of the cell) to (place and row, dof)."""
        from scipy import sparse  # slow to import, and a figure needs none

        columns = np.broadcast_to(self.columns[member][:, None], weights.shape)
        kept = (columns >= 0) & (weights != 0)
        starts = np.r_[0, kept.sum(axis=2).cumsum()]
        return sparse.csr_array((weights[kept], columns[kept], starts), (len(starts) - 1, self._size))


def rigid_link(arm: Array) -> Array:
    """From the six motions of a place to those at the end of an arm (..., 3): (..., 6, 6)."""
    link = np.broadcast_to(np.eye(6), (*arm.shape[:-1], 6, 6)).copy()
    link[..., :3, 3:] = np.cross(np.eye(3), arm[..., None, :]).swapaxes(-1, -2)
    return link


def both(axes: Array) -> Array:
    """Turns translations and rotations onto the axes: (..., 6, 6)."""
    result = np.zeros((*axes.shape[:-2], 6, 6))
    result[..., :3, :3] = result[..., 3:, 3:] = axes
    return result
