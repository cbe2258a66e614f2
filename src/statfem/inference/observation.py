"""The readings and the prior as the channels see it, summed up so that the cost does not grow with the readings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import Kernel
from statfem.inference.process import Process


class Leftover(NamedTuple):
    """Combinations of the channels that carry nothing but noise."""

    size: float
    squares: float


@dataclass(frozen=True, eq=False)
class ChannelBlock:
    """Channels of one quantity whose mismatch and noise are independent of those of all others."""

    rows: slice
    quantity: str
    noise: Array  # standard deviations, which a fitted noise level multiplies
    mismatch: Process


@dataclass(frozen=True, eq=False)
class Pattern:
    """The readings in which the same channels are present. The scatter about their mean is scatter · scatterᵀ.

    `weight` is the sum of their squared load factors, and `mean` is at a factor of one.
    """

    view: Array  # the channels' numbers, or a matrix that maps the observation's channels to the pattern's
    blocks: list[ChannelBlock]
    count: int
    weight: float
    mean: Array
    scatter: Array

    def seen(self, array: Array) -> Array:
        return array[self.view] if self.view.ndim == 1 else self.view @ array


@dataclass(frozen=True, eq=False)
class Observation:
    """Before mismatch and noise, the channels read ρ (mean + modes v) + frame c + errors e + the process, with v and c
    standard normal.

    The prior's modes are a = `rotation` v. `modes` holds the leading columns of H L `rotation`; the channels are blind
    to the rest. An observation `within` a part of a's space adds an `origin` to that.

    In a reduced observation the channels are combinations of the real ones, and `leftover` holds the others by
    quantity. Only an exact one has `own_variance`: that of each channel's lasting error, given the hyperparameters.
    """

    mean: Array
    modes: Array
    rotation: Array
    frame: Array
    errors: Array
    process: Process | None
    kernel: Kernel
    patterns: list[Pattern]
    zero_share: float = 0.0
    own_variance: Callable[[Mapping[str, float | Array]], Array] | None = None
    origin: Array | None = None
    leftover: dict[str, Leftover] = field(default_factory=dict)
    log_jacobian: float = 0.0
    _correlations: dict[float, Array] = field(default_factory=dict)

    @property
    def declared_modes(self) -> Array:
        """H L, of an observation without an origin."""
        return self.modes @ self.rotation[:, : self.modes.shape[1]].T

    def within(self, part: Gaussian) -> "Observation":
        """With a following this distribution rather than the standard normal."""
        mean, modes = self.mean + self.declared_modes @ part.mean, self.declared_modes @ part.factor.T
        return replace(self, mean=mean, modes=modes, rotation=part.factor.T, origin=part.mean)

    def process_correlation(self, length: float) -> Array:
        assert self.process is not None
        if length not in self._correlations:
            self._correlations[length] = self.process.correlation(self.kernel, length)
        return self._correlations[length]


def rotate(modes: Array, noise: Array) -> tuple[Array, Array]:
    """Turn the modes so that no more of them reach the channels than there are channels, largest first."""
    rotation = np.linalg.svd(modes / noise[:, None], full_matrices=len(modes) < modes.shape[1])[2].T
    return modes @ rotation[:, : len(modes)], rotation
