"""The displacement u + δ at fixed hyperparameters, as one Gaussian of low rank."""

import numpy as np

from statfem.arrays import Array
from statfem.gaussian.field import Gaussian
from statfem.gaussian.kernels import Kernel
from statfem.gaussian.landmarks import features, landmarks
from statfem.inference.process import discrepancy_sites
from statfem.prior.prior import Prior

_BUDGET = 1e8  # numbers in the modes of δ


def with_discrepancy(
    prior: Prior, kernel: Kernel, sigma: float, length: float, nodes: Array, most: int
) -> tuple[Gaussian, Array]:
    """The prior's modes, then those of δ at up to `most` of these nodes; and the variance of δ that they miss."""
    mean, dimension = prior.displacement.mean, prior.mesh.dimension
    sites = discrepancy_sites(prior.mesh, mean)
    chosen, lower = landmarks(sites[nodes], kernel, length, int(np.clip(_BUDGET / (mean.size * dimension), 50, most)))
    scalar = sigma * features(chosen, lower, kernel, length, sites)
    modes = np.einsum("ln,ab->lanb", scalar, np.eye(dimension)).reshape(-1, *mean.shape)
    missed = np.maximum(sigma**2 - np.einsum("ln,ln->n", scalar, scalar), 0)
    return Gaussian(mean, np.concatenate([prior.displacement.factor, modes])), missed[:, None]
