"""Smooth bumps that cover a set of points, and add up to one."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from statfem.arrays import Array
from statfem.gaussian.kernels import matern32
from statfem.gaussian.landmarks import landmarks

_WIDTH = 0.5  # of their spacing


def blobs(points: Array, count: int) -> tuple[Array, Array]:
    """Up to so many centres (blob, axis), evenly spread, and the blobs (blob, point)."""
    centers = landmarks(points, matern32, 0.1 * float(np.linalg.norm(np.ptp(points, axis=0))) or 1.0, count)[0]
    squares = (cdist(centers, points) / (_WIDTH * spacing_of(centers))) ** 2
    bumps = np.exp(np.maximum(squares.min(axis=0) - squares, -200) / 2)
    return centers, bumps / bumps.sum(axis=0)


def spacing_of(centers: Array) -> float:
    distinct = np.unique(centers, axis=0)
    return float(np.median(KDTree(distinct).query(distinct, 2)[0][:, 1])) if len(distinct) > 1 else 1.0
