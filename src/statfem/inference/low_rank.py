"""The displacement u + δ at fixed hyperparameters, as one Gaussian of low rank."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import Kernel
from statfem.gaussian.landmarks import features, landmarks

_BUDGET = 1e8  # numbers in the modes of a process


def process_modes(
    sites: Array, dimension: int, kernel: Kernel, sigma: float, length: float, nodes: Array, most: int
) -> tuple[Array, Array]:
    """Of a process on all nodes, from up to `most` of these: (mode, node, component); and the variance they miss."""
    count = int(np.clip(_BUDGET / (len(sites) * dimension**2), 50, most))
    scalar = sigma * features(*landmarks(sites[nodes], kernel, length, count), kernel, length, sites)
    modes = np.einsum("ln,ab->lanb", scalar, np.eye(dimension)).reshape(-1, len(sites), dimension)
    return modes, np.maximum(sigma**2 - np.einsum("ln,ln->n", scalar, scalar), 0)[:, None]


def standardised(field: Gaussian, declared: Gaussian, error_std: Array) -> Gaussian:
    """A function of z in standard normal modes, for a following `declared` and e these standard deviations."""
    own, errors = np.split(field.factor, [len(declared.mean)])
    given = Gaussian(field.mean, own).given(declared)
    return Gaussian(given.mean, np.concatenate([given.factor, (errors.T * error_std).T[error_std > 0]]))
