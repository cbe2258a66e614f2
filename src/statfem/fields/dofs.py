"""The numbering of the degrees of freedom."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES, Array
from statfem.errors import InputError
from statfem.mesh.mesh import Mesh


@dataclass(frozen=True)
class Dofs:
    """Translations come first in a state, at node · dimension + axis. The compiled kernels and the stored
    (node, component) arrays rely on that, so any other degree of freedom must follow them."""

    node_count: int
    dimension: int

    @staticmethod
    def of(mesh: Mesh) -> "Dofs":
        return Dofs(*mesh.points.shape)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"u{axis}" for axis in AXES[: self.dimension])

    @property
    def size(self) -> int:
        return self.node_count * self.dimension

    def axis(self, name: str) -> int:
        if name not in self.names:
            raise InputError(f"A {self.dimension}D model has no `{name}`. Remove it.")
        return self.names.index(name)

    def index(self, nodes: Array, name: str) -> Array:
        """The place in a state of one degree of freedom, such as `ux`, of each node."""
        return nodes * self.dimension + self.axis(name)

    def translations(self, nodes: Array) -> Array:
        """The places of all translations: (*nodes.shape, axis)."""
        return nodes[..., None] * self.dimension + np.arange(self.dimension)

    def node_of(self, index: Array) -> Array:
        return index // self.dimension

    def axis_of(self, index: Array) -> Array:
        return index % self.dimension

    def by_node(self, state: Array) -> Array:
        """The translations of a state (dof, ...) as (node, component, ...)."""
        return state[: self.size].reshape(self.node_count, self.dimension, *state.shape[1:])
