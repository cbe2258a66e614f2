"""The moments of a weighted mixture of Gaussians."""

import numpy as np

from statfem.arrays import Array

_BUFFER = 1024  # columns, which are multiplied at once


class Mixture:
    """Means are summed about the first, so that small spreads keep their digits."""

    def __init__(self) -> None:
        self.weight = 0.0
        self._means: list[Array] = []
        self._weights: list[float] = []
        self._within: Array | float = 0.0
        self._diagonal: Array | float = 0.0
        self._added: list[Array] = []
        self._taken: list[Array] = []

    def add(self, weight: float, mean: Array, factor: Array, diagonal: Array, less: Array) -> None:
        """The covariance is factor · factorᵀ + diag(`diagonal`) − less · lessᵀ. `less` covers the last rows only."""
        self.weight += weight
        self._means.append(mean)
        self._weights.append(weight)
        self._diagonal = self._diagonal + weight * diagonal
        self._added.append(np.sqrt(weight) * factor)
        self._taken.append(np.sqrt(weight) * less)
        if sum(each.shape[1] for each in (*self._added, *self._taken)) > _BUFFER:
            self._flush()

    def moments(self) -> tuple[Array, Array]:
        self._flush()
        shares, offsets = np.array(self._weights) / self.weight, np.array(self._means) - self._means[0]
        shift = shares @ offsets
        offsets -= shift
        within = (self._within + np.diag(self._diagonal)) / self.weight
        return self._means[0] + shift, within + offsets.T @ (offsets * shares[:, None])

    def _flush(self) -> None:
        if self._added:
            added, taken = np.hstack(self._added), np.hstack(self._taken)
            change, first = added @ added.T, len(added) - len(taken)
            change[first:, first:] -= taken @ taken.T
            self._within, self._added, self._taken = self._within + change, [], []
