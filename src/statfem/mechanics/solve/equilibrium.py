"""The equations of one sample, or of lanes of samples, and when they count as solved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.mechanics.compiled.vector_kernels import inner
from statfem.mechanics.connections.constraints import Constraints
from statfem.mechanics.elements.assembly import Assembly, Laws
from statfem.mechanics.loads.pressure import Pressure

TOLERANCE = 1e-10  # of the residual's norm, relative to the load's
_NUDGE = 1e-6  # of the supports' motion


def dot(a: Array, b: Array) -> Array:
    """a · b in each lane: (1,) or (1, LANES)."""
    out = np.empty((1, *a.shape[1:]))
    inner(a, b, out)
    return out


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a)[0])


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Tᵀ (internal force(u) − load(u)) = 0, for u = T q + g."""

    assembly: Assembly
    laws: Laws
    load: Callable[[Array], Array]
    constraints: Constraints
    offset: Array  # g: (dependent, ...)
    pressures: Sequence[tuple[Pressure, Array]] = ()  # those that follow the surface, each with its size

    def scaled(self, factor: float) -> "Equilibrium":
        return replace(
            self,
            laws=self.laws.heated(factor),
            load=lambda u: factor * self.load(u),
            offset=factor * self.offset,
            pressures=[(pressure, factor * size) for pressure, size in self.pressures],
        )

    def tangent(self, u: Array) -> Sparse:
        """Of one sample, with the symmetric part of the pressures' own stiffness. On a surface that is closed, or
        held at its rim, that is all of it."""
        further = []
        for pressure, size in self.pressures:
            own = pressure.stiffness(self.assembly.mesh.points + self.constraints.dofs.by_node(u))
            further.append((pressure.faces.nodes, -size * (own + own.transpose(0, 2, 1, 4, 3)) / 2))
        return self.assembly.tangent(u, self.laws, further)

    def residual(self, u: Array) -> tuple[Array, Array]:
        return self.imbalance(self.assembly.force(u, self.laws), self.load(u))

    def imbalance(self, force: Array, load: Array) -> tuple[Array, Array]:
        """The residual, and the norm that it is relative to: that of the load and the heat, or of the reactions too if
        supports move."""
        size = np.hypot(norm(load), self._heat) if self.laws.is_heated else norm(load)
        if self.offset.any():
            size = np.where(self.offset.any(axis=0), np.maximum(size, np.maximum(norm(force), self._least)), size)
        return self.constraints.reduce(force - load), size

    @cached_property
    def _heat(self) -> Array:
        """The size of the forces that would hold the structure at rest."""
        return norm(self.assembly.force(self.rest, self.laws))

    @cached_property
    def _least(self) -> Array:
        """Supports may move a structure without stress, and then its reactions are only rounding. These forces, of a
        nudge of the supports alone, stand in. Within the tolerance, they too are rounding."""
        return norm(self.assembly.force(self.constraints.impose(self.rest, _NUDGE * self.offset), self.laws.heated(0)))

    @property
    def rest(self) -> Array:
        return np.zeros((self.constraints.dofs.size, *self.offset.shape[1:]))


def is_solved(residual_norm: Array, size: Array, u: Array, diagonal: Array) -> Array:
    """Whether the residual is within the tolerance, or else as small as double precision lets it be.

    Rounding u alone leaves a residual of about ε |diag(K) u|. On slender parts that exceeds the tolerance.
    """
    solved = residual_norm <= TOLERANCE * size
    if solved.all() or (residual_norm > 1e-3 * size).all():
        return solved
    floor = 4 * np.finfo(float).eps * norm((u.T * diagonal).T)
    return solved | ((residual_norm <= floor) & (residual_norm <= 1e-3 * size))
