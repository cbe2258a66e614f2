"""Local frames, for materials, supports and loads."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array, format_point
from statfem.errors import InputError
from statfem.fields.dofs import Dofs
from statfem.mesh.members import across, in_space, unit


@dataclass(frozen=True, eq=False)
class Axes:
    """The rows of `matrix` are the axes. With an `origin` they are cylindrical about the last row."""

    matrix: Array
    origin: Array | None = None

    def at(self, positions: Array) -> Array:
        """(place, local axis, component)"""
        if self.origin is None:
            return np.broadcast_to(self.matrix, (len(positions), 3, 3))
        arms = in_space(positions) - self.origin
        radial = across(arms, self.matrix[2])
        if (on_axis := np.linalg.norm(radial, axis=1) <= 1e-9 * np.abs(arms).max()).any():
            raise InputError(
                f"{format_point(positions[on_axis.argmax()])} lies on the cylinder's axis, where it has no radial "
                "direction. Leave it out."
            )
        return np.stack(
            np.broadcast_arrays(unit(radial), np.cross(self.matrix[2], unit(radial)), self.matrix[2]), axis=1
        )

    def directions(self, positions: Array, dofs: Dofs, motion: int) -> Array:
        """One local motion among the global ones: (place, motion)."""
        turns, axis = divmod(dofs.spatial[motion], 3)
        return np.pad(self.at(positions)[:, axis], ((0, 0), (3 * turns, 3 - 3 * turns)))[:, dofs.spatial]


GLOBAL = Axes(np.eye(3))
