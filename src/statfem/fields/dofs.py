"""The numbering of the degrees of freedom."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.mesh.geometry import rigid_modes
from statfem.mesh.members import BEAM, SHELL, TRUSS
from statfem.mesh.mesh import INCOMPATIBLE, Block, Mesh

MOTIONS = ("ux", "uy", "uz", "rx", "ry", "rz")
RESULTANTS = ("fx", "fy", "fz", "mx", "my", "mz")  # what does work on each
_OWN = {1: [0], 2: [0, 1, 5], 3: [0, 1, 2, 3, 4, 5]}  # the motions in each dimension
# Of a line's inner motions: one along it, one of twist, three in each plane, and the turn of each end about each axis.
_IN_PLANE = np.array([1, 0, 0, 0, 0, 1, 1, 1, 0, 1, 0, 0, 1, 0], dtype=bool)
_KNOWN: WeakKeyDictionary[Mesh, "Dofs"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Dofs:
    """Translations come first in a state, at node · dimension + axis. The compiled kernels and the stored
    (node, component) arrays rely on that. The rest also fills rows of that length: the incompatible modes of solids,
    as further nodes; the rotations of the `turning` nodes; the inner motions of members; and all motions of points.

    A joint is a node, or one of the `points` outside the mesh, which count on from the nodes.

    Attributes:
        inner: for each block, the places of its cells' inner motions: (cell, motion), −1 where one is lacking.
        first_rotation, mesh_end: where the rotations start, and where the mesh's part ends.
    """

    node_count: int
    dimension: int
    turning: Array
    inner: list[Array]
    first_rotation: int
    mesh_end: int
    points: Array = field(default_factory=lambda: np.zeros((0, 0)))

    @staticmethod
    def of(mesh: Mesh) -> "Dofs":
        if mesh not in _KNOWN:
            _KNOWN[mesh] = _numbered(mesh)
        return _KNOWN[mesh]

    @staticmethod
    def nodal(node_count: int, dimension: int) -> "Dofs":
        """Of the nodes' translations alone."""
        return Dofs(node_count, dimension, np.arange(0), [], node_count * dimension, node_count * dimension)

    def with_points(self, points: Array) -> "Dofs":
        return replace(self, points=points)

    @property
    def names(self) -> tuple[str, ...]:
        """Of the translations."""
        return tuple(f"u{axis}" for axis in AXES[: self.dimension])

    @property
    def spatial(self) -> list[int]:
        """Which of the six `MOTIONS` a joint can have."""
        return _OWN[self.dimension]

    @property
    def motions(self) -> tuple[str, ...]:
        return tuple(MOTIONS[each] for each in self.spatial)

    @property
    def nodal_size(self) -> int:
        return self.node_count * self.dimension

    @property
    def mesh_size(self) -> int:
        return self._filled(self.mesh_end)

    @property
    def size(self) -> int:
        return self._filled(self._end)

    @property
    def padding(self) -> Array:
        """The places that only fill a row."""
        return np.r_[self.mesh_end : self.mesh_size, self._end : self.size]

    @property
    def _end(self) -> int:
        return self.mesh_size + len(self.points) * len(self.spatial)

    def _filled(self, count: int) -> int:
        return count + -count % self.dimension

    def axis(self, name: str) -> int:
        """The position of a motion among `motions`."""
        if name not in self.motions:
            raise InputError(f"A {self.dimension}D model has no `{name}`. Remove it.")
        return self.motions.index(name)

    def index(self, joints: Array, name: str) -> Array:
        """The place in a state of one motion, such as `ux`, of each joint. It is −1 for one that cannot turn."""
        axis = self.axis(name)
        if axis < self.dimension and not len(self.points):
            return joints * self.dimension + axis
        return self.table[joints, axis]

    @cached_property
    def table(self) -> Array:
        """The same for all: (joint, motion)."""
        width, count = len(self.spatial), self.node_count
        table, turns = np.full((count + len(self.points), width), -1), width - self.dimension
        table[:count, : self.dimension] = self.translations(np.arange(count))
        table[self.turning, self.dimension :] = _places(self.first_rotation, len(self.turning), turns)
        table[count:] = _places(self.mesh_size, len(self.points), width)
        return table

    @cached_property
    def _owners(self) -> Array:
        owners, given = np.full((2, self.size), -1), self.table >= 0
        owners[:, self.table[given]] = np.nonzero(given)
        return owners

    def translations(self, nodes: Array) -> Array:
        """The places of all translations of nodes: (*nodes.shape, axis)."""
        return nodes[..., None] * self.dimension + np.arange(self.dimension)

    def node_of(self, index: Array) -> Array:
        """The joint, or −1 for an inner motion."""
        return index // self.dimension if self.size == self.nodal_size else self._owners[0, index]

    def axis_of(self, index: Array) -> Array:
        return index % self.dimension if self.size == self.nodal_size else self._owners[1, index]

    def by_node(self, state: Array) -> Array:
        """The translations of a state (dof, ...) as (node, component, ...)."""
        return state[: self.nodal_size].reshape(self.node_count, self.dimension, *state.shape[1:])

    def by_row(self, state: Array) -> Array:
        """The same for all of the mesh's part."""
        return state[: self.mesh_size].reshape(-1, self.dimension, *state.shape[1:])

    def by_joint(self, state: Array) -> Array:
        """As (joint, motion, ...), with zeros where a node cannot turn."""
        return np.where((self.table >= 0).reshape(*self.table.shape, *[1] * (state.ndim - 1)), state[self.table], 0)

    def state_of(self, motions: Array) -> Array:
        """From (..., joint, motion) to (..., dof). The rotations may be left out."""
        state, table = np.zeros((*motions.shape[:-2], self.size)), self.table[: motions.shape[-2], : motions.shape[-1]]
        state[..., table[table >= 0]] = motions[..., table >= 0]
        return state

    def positions(self, mesh: Mesh) -> Array:
        """Of the joints."""
        return np.vstack([mesh.points, self.points]) if len(self.points) else mesh.points


def rigid_motions(positions: Array, center: Array) -> Array:
    """As `rigid_modes`, with the rotation of each place too: (rigid motion, place, motion)."""
    modes = rigid_modes(positions, center)
    turns = np.eye(len(modes))[:, None, positions.shape[1] :]
    return np.concatenate([modes, np.broadcast_to(turns, (*modes.shape[:2], turns.shape[2]))], axis=2)


def _places(first: int, count: int, width: int) -> Array:
    return first + np.arange(count * width).reshape(count, width)


def _numbered(mesh: Mesh) -> Dofs:
    dimension, end, inner = mesh.dimension, mesh.points.size, list[Array]()
    for block in mesh.solid.blocks:
        inner.append(_places(end, len(block), dimension**2 if block.form == INCOMPATIBLE else 0))
        end += inner[-1].size
    bending = [block.nodes.ravel() for block in mesh.blocks if block.form in (BEAM, SHELL)]
    turning, first_rotation = np.unique(np.concatenate([np.arange(0), *bending])), end
    end += len(turning) * (len(_OWN[dimension]) - dimension)
    for block, span in mesh.member_spans():
        active = _inner_motions(block, mesh, span)
        inner.append(np.where(active, end - 1 + active.cumsum().reshape(active.shape), -1))
        end += int(active.sum())
    return Dofs(len(mesh.points), dimension, turning, inner, first_rotation, end)


def _inner_motions(block: Block, mesh: Mesh, span: slice) -> Array:
    if block.form == SHELL:
        return np.ones((len(block), 4 if block.nodes.shape[1] == 4 else 0), dtype=bool)
    active = np.zeros((len(block), len(_IN_PLANE)), dtype=bool)
    active[:, : 1 if block.form == TRUSS else 8] = True
    if mesh.members is not None:
        active[:, 8:] = mesh.members_of(span).releases.reshape(-1, 6)
    return active & _IN_PLANE if mesh.dimension == 2 else active
