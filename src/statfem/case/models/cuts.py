"""The measured displacement at the nodes where a model is cut out of its specimen."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from statfem.arrays import AXES, Array, format_point
from statfem.case.case import Case
from statfem.case.datasets import cut_case, load_dataset
from statfem.case.members import members_of
from statfem.errors import InputError, choices
from statfem.gaussian.blobs import spacing_of

_MOST_READINGS = 24
_NEIGHBOURS, _REACH = 6, 3.0  # for each axis; in the sensors' spacing


def measured_motions(case: Case, dataset: str, points: Array) -> Iterator[tuple[str, str, Array]]:
    """For each reading and motion: the load case, the motion's name, and its values at these points."""
    members = {each.dataset: each for each in members_of(case).values() if each.spec.readings}
    if dataset not in members:
        raise InputError(f"There is no dataset '{dataset}' with `readings`. {choices(dataset, members)}")
    readings = load_dataset(case, members[dataset])
    channels, labels = readings.channels, readings.labels.tolist()
    if len(labels) > _MOST_READINGS or len(set(labels)) < len(labels):
        raise InputError(f"Each reading is solved for, so give at most {_MOST_READINGS}, and each its own name.")
    if members[dataset].spec.frame.fit:
        raise InputError("The dataset's `frame` must be known for this. Fit it first, and enter the result.")
    for label, values in zip(labels, readings.values, strict=True):
        known = (channels.kind == "displacement") & np.isfinite(values)
        positions, number = np.unique(channels.position[known], axis=0, return_inverse=True)
        directions, size = channels.direction[known], points.shape[1]
        vectors, span = np.zeros((len(positions), size)), np.zeros((len(positions), size, size))
        np.add.at(vectors, number.ravel(), directions * values[known, None])
        np.add.at(span, number.ravel(), directions[:, :, None] * directions[:, None])
        whole = np.abs(span - np.eye(size)).max(axis=(1, 2), initial=0) < 1e-6
        if whole.sum() < _NEIGHBOURS * size:
            raise InputError(
                f"The reading '{label}' is no dense field of all components of the displacement. Give one."
            )
        for axis, column in zip(AXES, _interpolated(positions[whole], vectors[whole], points).T, strict=False):
            yield cut_case(dataset, label), f"u{axis}", column


def _interpolated(positions: Array, vectors: Array, points: Array) -> Array:
    """A plane through the nearest sensors, which also evens out their noise. One on the point itself counts alone."""
    spacing = spacing_of(positions)
    distances, nearest = KDTree(positions).query(points, _NEIGHBOURS * points.shape[1])
    if (far := distances[:, 0] > _REACH * spacing).any():
        raise InputError(
            f"Nothing is measured within {distances[far.argmax(), 0]:.3g} of {format_point(points[far.argmax()])}. "
            "Cut the "
            "model within the measured field."
        )
    design = np.concatenate([np.ones((*nearest.shape, 1)), (positions[nearest] - points[:, None]) / spacing], axis=2)
    planes = np.einsum("pn,pnc->pc", np.linalg.pinv(design, rcond=1e-3)[:, 0], vectors[nearest])
    return np.where(distances[:, :1] < 1e-3 * spacing, vectors[nearest[:, 0]], planes)
