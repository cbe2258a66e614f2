"""Choose a few points that represent a Gaussian process on many."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from statfem.arrays import Array
from statfem.gaussian.kernels import Kernel

_CANDIDATES = 6000


def tie_breakers(count: int) -> Array:
    """Fixed weights within 0.1% of one. They settle what symmetry would leave to round-off, and so to units."""
    return 1 + 1e-3 * np.random.default_rng(0).random(count)


def landmarks(points: Array, kernel: Kernel, length: float, most: int) -> tuple[Array, Array]:
    """Pivoted Cholesky: the chosen points (landmark, axis), and the lower factor of their correlation."""
    if len(points) > max(_CANDIDATES, most):
        points = points[np.random.default_rng(0).permutation(len(points))[: max(_CANDIDATES, most)]]
    priority = tie_breakers(len(points))
    left = np.ones(len(points))
    columns = np.zeros((min(most, len(points)), len(points)))
    chosen: list[int] = []
    for step in range(len(columns)):
        pivot = int(np.argmax(left * priority))
        if left[pivot] < 1e-9:
            break
        column = kernel(cdist(points[[pivot]], points)[0] / length) - columns[:step, pivot] @ columns[:step]
        columns[step] = column / np.sqrt(left[pivot])
        left -= columns[step] ** 2
        chosen.append(pivot)
    return points[chosen], np.tril(columns[: len(chosen), chosen].T)


def features(chosen: Array, lower: Array, kernel: Kernel, length: float, points: Array) -> Array:
    """Nyström's factor (landmark, point) of the correlation at any points, from what `landmarks` gives."""
    return solve_triangular(lower, kernel(cdist(chosen, points) / length), lower=True)
