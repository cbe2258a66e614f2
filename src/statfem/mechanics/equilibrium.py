"""The equations of one sample, or of lanes of samples, and when they count as solved."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.mechanics.assembly import Assembly
from statfem.mechanics.vector_kernels import inner

TOLERANCE = 1e-10  # of the residual's norm, relative to the load's


def dot(a: Array, b: Array) -> Array:
    """a · b in each lane: (1,) or (1, LANES)."""
    out = np.empty((1, *a.shape[1:]))
    inner(a, b, out)
    return out


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a)[0])


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """internal force(u) = load(u) on the free degrees of freedom, and u = prescribed on the others."""

    assembly: Assembly
    lame: Array  # (cell, 2, ...)
    load: Callable[[Array], Array]
    fixed: Array  # the numbers of the supported degrees of freedom
    prescribed: Array  # (fixed, ...)

    def scaled(self, factor: float) -> "Equilibrium":
        return Equilibrium(
            self.assembly, self.lame, lambda u: factor * self.load(u), self.fixed, factor * self.prescribed
        )

    def residual(self, u: Array) -> tuple[Array, Array]:
        return self.imbalance(self.assembly.force(u, self.lame), self.load(u))

    def imbalance(self, force: Array, load: Array) -> tuple[Array, Array]:
        """The residual, and the norm that it is relative to: that of the load, or of the reactions too if
        supports move."""
        size = norm(load)
        if self.prescribed.any():
            size = np.where(self.prescribed.any(axis=0), np.maximum(size, norm(force)), size)
        residual = force - load
        residual[self.fixed] = 0
        return residual, size


def is_solved(residual_norm: Array, size: Array, u: Array, diagonal: Array) -> Array:
    """Whether the residual is within the tolerance, or else as small as double precision lets it be.

    Rounding u alone leaves a residual of about ε |diag(K) u|. On slender parts that exceeds the tolerance.
    """
    solved = residual_norm <= TOLERANCE * size
    if solved.all() or (residual_norm > 1e-3 * size).all():
        return solved
    floor = 4 * np.finfo(float).eps * norm((u.T * diagonal).T)
    return solved | ((residual_norm <= floor) & (residual_norm <= 1e-3 * size))
