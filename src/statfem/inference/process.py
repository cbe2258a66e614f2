"""Gaussian processes of unit variance, as a set of channels sees them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from statfem.arrays import Array, Sparse
from statfem.gaussian.kernels import Kernel


@dataclass(frozen=True, eq=False)
class Process:
    """Independent components with one kernel. The channels read Σ_c loadings[c] · (component c at `points`).

    Where each channel has a point of its own, `coupling` (channel, channel) stands in for the loadings.
    """

    points: Array
    loadings: list[Array | Sparse] = field(default_factory=list)
    coupling: Array | None = None

    @cached_property
    def distance(self) -> Array:
        return cdist(self.points, self.points)

    def see(self, at_points: Array) -> Array:
        """The covariance of the channels, given that of one component at the points."""
        if self.coupling is not None:
            return at_points * self.coupling
        return np.sum([loading @ (loading @ at_points).T for loading in self.loadings], axis=0)

    def correlation(self, kernel: Kernel, length: float) -> Array:
        return self.see(kernel(self.distance / length))


def white(r: Array) -> Array:
    """The kernel of the nugget."""
    return (r == 0).astype(float)
