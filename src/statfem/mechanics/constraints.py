"""What holds a structure, as u = T q + g: q are the independent unknowns, and g follows from the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.fields.dofs import Dofs
from statfem.mechanics.values import Value, Values, evaluate
from statfem.mesh.select import Place


@dataclass(frozen=True, eq=False)
class Support:
    """One prescribed value, at some places of the state. `at` is the case's name for them, and `place` is what
    selected them. With `shares`, each takes only that part of the value, and the parts of several supports add up."""

    dofs: Array
    value: Value
    at: str = ""
    place: Place | None = None
    shares: Array | None = None


@dataclass(frozen=True, eq=False)
class Constraints:
    """q keeps the numbering of u and is zero at the `dependent` degrees of freedom, so one array serves for both.
    With supports alone, T is the identity without those columns. Arrays are (dof,) or (dof, lane).
    """

    dofs: Dofs
    supports: Sequence[Support]

    @cached_property
    def independent(self) -> Array:
        """A mask: (dof,)."""
        mask = np.ones(self.dofs.size, dtype=bool)
        for support in self.supports:
            mask[support.dofs] = False
        return mask

    @cached_property
    def dependent(self) -> Array:
        return np.flatnonzero(~self.independent)

    @property
    def can_move(self) -> bool:
        """Whether g can differ from zero."""
        return any(support.value != 0 for support in self.supports)

    def offset(self, values: Values, count: int) -> Array:
        """g, at the dependent degrees of freedom: (dependent, sample)."""
        result = np.zeros((len(self.dependent), count))
        for support in self.supports:
            if support.value != 0:
                rows, value = np.searchsorted(self.dependent, support.dofs), evaluate(support.value, values, count)
                result[rows] = value if support.shares is None else result[rows] + np.outer(support.shares, value)
        return result

    def impose(self, u: Array, offset: Array | float) -> Array:
        """Make u = T q + g in place, with q its own independent entries."""
        u[self.dependent] = offset
        return u

    def reduce(self, force: Array) -> Array:
        """Make a force Tᵀ force in place: the part that does work on q."""
        force[self.dependent] = 0
        return force
