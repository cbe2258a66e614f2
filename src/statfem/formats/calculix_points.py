"""From CalculiX's integration points to ours.

It expands bars and plane elements to bricks and wedges, so their points come in layers. In a brick, the first
reference axis runs fastest. Reduced integration has one point fewer along each axis.
"""

from functools import reduce

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyvander

from statfem.arrays import Array
from statfem.mesh.mesh import Block


def point_map(block: Block, count: int) -> Array | None:
    """The matrix (our point, its point) for an element with `count` points. None if their places are not known."""
    cell, ours = block.cell, block.quadrature[0]
    if cell.shape.simplex_axes:
        layers = _shares(cell.order + 1 if cell.dimension == 2 else 1)
        return np.kron(layers, np.eye(len(ours))) if count == len(layers) * len(ours) else None
    along = round(count ** (1 / 3))
    if along**3 != count or along not in (cell.order, cell.order + 1):
        return None
    to_polynomial = np.linalg.inv(polyvander(leggauss(along)[0], along - 1))
    across = [_shares(along)] * (3 - cell.dimension)
    return np.array([reduce(np.kron, [*across, *polyvander(point[::-1], along - 1) @ to_polynomial]) for point in ours])


def _shares(layers: int) -> Array:
    return leggauss(layers)[1] / 2
