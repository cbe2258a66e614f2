"""All forces on a structure, for samples of its parameters."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.mechanics.loads.forces import Load
from statfem.mechanics.loads.pressure import Pressure
from statfem.mechanics.rows import stacked
from statfem.mechanics.structure import Structure
from statfem.mechanics.values import Coefficients, Values, evaluate


def patterns_of(loads: Sequence[Load | Pressure], points: Array, size: int) -> Sparse:
    """The forces for a value of one, when the nodes are at `points`: (load, dof)."""
    return stacked([each.row(points) for each in loads], size)


class AppliedLoads:
    def __init__(self, structure: Structure) -> None:
        self._structure, finite = structure, structure.traits.finite_strain
        self.following = [each for each in structure.loads if isinstance(each, Pressure) and finite]
        dead = [each for each in structure.loads if isinstance(each, Load) or not finite]
        self._values = values = Coefficients([each.value for each in dead])
        shares = sparse.csr_array(
            (values.numbers, (np.arange(len(dead)), values.which)), (len(dead), len(values.distinct))
        )
        self._patterns = sparse.csr_array(patterns_of(dead, structure.mesh.points, structure.dofs.size).T @ shares)

    def __call__(self, values: Values, count: int) -> Callable[[Array], Array]:
        """The force as a function of the state. Of one sample, neither has an axis of lanes."""
        structure, dofs = self._structure, self._structure.dofs
        dead = self._patterns @ self._values.table(values, count)
        for bearing in structure.bearings:
            dead += bearing.correction(values, count)
        dead = dead[:, 0] if count == 1 else dead

        def load(u: Array) -> Array:
            total = dead.copy() if self.following else dead
            for pressure in self.following:
                moved = structure.mesh.points + u[: dofs.nodal_size].T.reshape(count, *structure.mesh.points.shape)
                patterns = np.column_stack([pressure.pattern(points) for points in moved])
                total[: dofs.nodal_size] += (patterns * evaluate(pressure.value, values, count)).reshape(
                    -1, *u.shape[1:]
                )
            return total

        return load
