"""How stress tensors are stored: a list of components that depends on the mesh's dimension."""

import numpy as np

from statfem.arrays import Array

# The first Piola-Kirchhoff stress is not symmetric, so it has both `xy` and `yx`.
COMPONENTS = {1: ("xx",), 2: ("xx", "yy", "xy", "zz", "yx"), 3: ("xx", "yy", "zz", "xy", "yz", "xz", "yx", "zy", "zx")}
SYMMETRIC_COUNT = {1: 1, 2: 4, 3: 6}  # a symmetric tensor keeps this many leading components


def von_mises(stress: Array, dimension: int) -> Array:
    """The equivalent stress of symmetric tensors (..., component)."""
    part = dict(zip(COMPONENTS[dimension], np.moveaxis(stress, -1, 0), strict=False))
    xx, yy, zz, xy, yz, xz = (part.get(name, 0.0) for name in COMPONENTS[3][:6])
    return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))
