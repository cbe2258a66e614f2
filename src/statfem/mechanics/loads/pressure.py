"""A pressure on the faces of a solid."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.mechanics.rows import Rows
from statfem.mechanics.values import Value
from statfem.mesh.geometry import nodal_normals
from statfem.mesh.mesh import Block, Mesh


@dataclass(frozen=True, eq=False)
class Pressure:
    """A pressure on outward-facing faces, each with the thickness of its cell."""

    faces: Block
    section: Array
    value: Value
    at: str = ""

    def pattern(self, points: Array) -> Array:
        """The nodal forces (dof,) of a unit pressure when the nodes are at `points`."""
        force = np.zeros(points.shape)
        normals = nodal_normals(points[self.faces.nodes], self.faces.cell)
        np.subtract.at(force, self.faces.nodes, normals * self.section[:, None, None])
        return force.ravel()

    def row(self, points: Array) -> Rows:
        forces = self.pattern(points)
        return Rows(np.flatnonzero(forces)[None], forces[None, forces != 0])

    def stiffness(self, points: Array) -> Array:
        """How those forces change as the faces move: (face, node, node, axis of the force, axis of the motion).
        They are at most quadratic in the positions, so central differences are exact."""
        corners, cell = points[self.faces.nodes], self.faces.cell
        count, dimension, size = *corners.shape[1:], np.ptp(corners, axis=1).max()
        result = np.empty((len(corners), count, count, dimension, dimension))
        for node, axis in np.ndindex(count, dimension):
            step = np.zeros((count, dimension))
            step[node, axis] = size
            result[:, :, node, :, axis] = nodal_normals(corners - step, cell) - nodal_normals(corners + step, cell)
        return result * (self.section / (2 * size))[:, None, None, None, None]


def pressures(mesh: Mesh, section: Array, faces: Array, value: Value, at: str) -> list[Pressure]:
    if not np.isin(faces @ [8, 1], mesh.boundary @ [8, 1]).all():
        raise InputError("Some of these faces lie inside the part, where a pressure has no direction. Use `traction`.")
    return [Pressure(block, section[faces[where, 0]], value, at) for block, where in mesh.face_blocks(faces)]
