"""A range of coordinates takes whole lines, so it must not end within one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from statfem.arrays import Array, format_point
from statfem.errors import InputError
from statfem.mesh.members import unit
from statfem.mesh.patches import SMOOTH
from statfem.mesh.select import RELATIVE_TOLERANCE, Place, coordinates_of, describe, distance_to, each_of

_SLACK = 0.01  # of the length of the lines in a range: it may reach so far beyond them


def ranges_of(place: Place) -> list[Mapping[str, Any]]:
    return [each for each in each_of(place) if isinstance(each, Mapping) and "node" not in each]


def require_whole_lines(points: Array, taken: Array, others: Array, place: Mapping[str, Any]) -> None:
    """Lines are (line, end). The place may reach into those of the others that branch off the taken ones."""
    taken, others = (np.vstack([each, each[:, ::-1]]) for each in (taken, others))
    others = others[np.isin(others[:, 0], taken)]
    backwards, onwards = (points[each[:, 1]] - points[each[:, 0]] for each in (taken, others))
    with np.errstate(invalid="ignore"):  # a line without a length is refused with the mesh
        behind, ahead = unit(backwards), unit(onwards)
    reached = points[others[:, 0]] + _SLACK * np.linalg.norm(backwards, axis=1).sum() / 2 * ahead
    tolerance = RELATIVE_TOLERANCE * np.linalg.norm(np.ptp(points, axis=0))
    for row in np.flatnonzero(distance_to(reached, coordinates_of(place)) <= tolerance):
        if (behind[taken[:, 0] == others[row, 0]] @ ahead[row] < -SMOOTH).any():
            start, end = map(format_point, points[others[row]])
            raise InputError(
                f"{describe(place)} ends between the nodes at {start} and {end}, but only whole cells count. End it "
                "at a node, or add a point to the member there."
            )
