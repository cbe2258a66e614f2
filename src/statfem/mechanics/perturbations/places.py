"""What the errors of supports and loads have in common: their places, and shapes over the joints of one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import listing
from statfem.gaussian.field import with_settled_signs
from statfem.gaussian.karhunen_loeve import expand
from statfem.gaussian.kernels import matern52
from statfem.gaussian.landmarks import landmarks
from statfem.model_error.sources import ErrorSource

_MOST_PLACES = 8  # of supports, and of loads, that have a scale of their own
_UNEVEN = 3  # shapes


@dataclass(frozen=True, eq=False)
class Perturbation:
    """It has either `forces` (mode, dof), or moves the ground: `moved` is (mode, row of `Ground`). `motions` is as in
    `ErrorModes`. `by_state` is how much of their squared size each state gives."""

    source: ErrorSource
    motions: Array
    by_state: Array
    forces: Array | None = None
    moved: Array | None = None


def places(names: Sequence[str], centers: Array) -> Iterator[tuple[str, Array]]:
    """The numbers of the items at each place. Of too many places, neighbours count as one."""
    number = {name: index for index, name in enumerate(dict.fromkeys(names))}
    place, labels = np.array([number[each] for each in names], dtype=int), np.array(list(number), dtype=object)
    group = np.arange(len(labels))
    if len(labels) > _MOST_PLACES:
        points = centers[np.unique(place, return_index=True)[1]]
        chosen = landmarks(points, matern52, extent(points) or 1.0, _MOST_PLACES)[0]
        group = (np.linalg.norm(points[:, None] - chosen, axis=2) * (1 + 1e-6 * np.arange(len(chosen)))).argmin(axis=1)
    for each in np.unique(group):
        yield listing(labels[group == each].tolist(), 2), np.flatnonzero(group[place] == each)


def extent(points: Array) -> float:
    return float(np.linalg.norm(np.ptp(points, axis=0)))


def uneven(points: Array, weights: Array) -> Array:
    """Smooth shapes (shape, node) on the nodes with a weight. They have no constant or linear part, and together a
    mean square of one."""
    nodes = np.flatnonzero(weights)
    own, shares = points[nodes] - weights[nodes] @ points[nodes], weights[nodes]
    if not (size := extent(own)):
        return np.zeros((0, len(points)))
    terms = 1 + np.linalg.matrix_rank(own / size, 1e-6) + _UNEVEN
    shapes = without_plane(expand(own, np.abs(shares), matern52, size / 2, terms), own, shares)
    values, vectors = np.linalg.eigh(shapes * np.abs(shares) @ shapes.T)
    kept = np.flatnonzero(values > 1e-6)[-_UNEVEN:]
    result = np.zeros((len(kept), len(points)))
    result[:, nodes] = with_settled_signs(vectors[:, kept]).T @ shapes / np.sqrt(values[kept].sum() or 1)
    return result


def without_plane(shapes: Array, points: Array, weights: Array) -> Array:
    """Without their constant and linear parts, under weights that add up to one."""
    plane = np.column_stack([np.ones(len(points)), points / (extent(points) or 1)])
    return shapes - (plane @ np.linalg.pinv(plane.T * weights @ plane, 1e-9) @ (plane.T * weights) @ shapes.T).T
