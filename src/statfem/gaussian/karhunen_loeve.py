"""The Karhunen-Loève expansion of a Gaussian field on the cells of a mesh."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.spatial.distance import cdist

from statfem.arrays import Array, chunks
from statfem.gaussian.field import with_settled_signs
from statfem.gaussian.kernels import Kernel
from statfem.gaussian.landmarks import features, landmarks, tie_breakers

_LANDMARKS_PER_TERM = 6


def expand(centers: Array, measures: Array, kernel: Kernel, length: float, terms: int) -> Array:
    """The leading modes (term, cell) of a field of unit variance, each scaled by its standard deviation.

    This is Nyström's method on a few landmarks per term, so no matrix of cells by cells is formed.
    The sum of the squared modes is the share of each cell's variance that they hold.
    """
    points, lower = landmarks(centers, kernel, length, max(_LANDMARKS_PER_TERM * terms, 200))
    weights = measures * tie_breakers(len(centers))
    gram = np.zeros((len(points), len(points)))
    for part in chunks(len(centers), 4096):
        factor = features(points, lower, kernel, length, centers[part])
        gram += (factor * weights[part]) @ factor.T
    leading = with_settled_signs(np.linalg.eigh(gram)[1][:, ::-1][:, :terms])
    mixing = solve_triangular(lower, leading, lower=True, trans="T").T
    modes = np.zeros((terms, len(centers)))
    for part in chunks(len(centers), 4096):
        modes[: len(mixing), part] = mixing @ kernel(cdist(points, centers[part]) / length)
    return modes
