"""Linear springs, to the ground or between joints."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.fields.dofs import Dofs
from statfem.mechanics.rows import Rows
from statfem.mechanics.spread import Intensity, Spread
from statfem.mechanics.values import Value
from statfem.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Spring:
    """Each row is the stretch of one, whose stiffness is its share of `stiffness`. A richer mesh gets a bed of them
    from its `spread` and `direction`. Without those, they stay on the same joints."""

    rows: Rows
    shares: Array
    stiffness: Value
    at: str
    grounded: bool
    spread: Spread | None = None
    direction: Intensity | None = None

    @staticmethod
    def bed(mesh: Mesh, dofs: Dofs, spread: Spread, direction: Intensity, stiffness: Value, at: str) -> "Spring":
        positions, normals, weights = spread.samples(mesh, dofs)
        rows = spread.rows(mesh, dofs, np.asarray(direction(positions, normals)))
        return Spring(rows, weights, stiffness, at, True, spread, direction)
