"""What any linear solver gives for one tangent."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.mechanics.compiled.lanes import LANES
from statfem.mechanics.connections.constraints import Constraints

Operator: TypeAlias = Callable[[Array], Array]

_MOST_NUMBERS = 5_000_000  # in the right-hand sides of one solve, of which callers hold several copies


class Factors(NamedTuple):
    """Of a matrix whose dependent rows and columns hold only their diagonal.

    Attributes:
        solve: accurate enough for a Newton step or a derivative; one vector or lanes of them.
        precondition: cheap; one vector, or up to `width` columns.
    """

    solve: Operator
    precondition: Operator
    is_definite: Callable[[], bool]
    width: int = LANES


@dataclass(frozen=True, eq=False)
class Inverse:
    """T (Tᵀ K T)⁻¹ for a tangent K. Right-hand sides are zero at the dependent degrees of freedom."""

    tangent: Sparse  # as assembled, without supports
    diagonal: Array  # with members, the norms of the columns instead
    factors: Factors
    constraints: Constraints

    @property
    def groups(self) -> int:
        """Of lanes, which are best solved at once."""
        return max(min(self.factors.width, _MOST_NUMBERS // len(self.diagonal)) // LANES, 1)

    def is_definite(self) -> bool:
        return self.factors.is_definite()

    def solve(self, b: Array) -> Array:
        return self._related(self.factors.solve(b))

    def precondition(self, b: Array) -> Array:
        return self._related(self.factors.precondition(b))

    def solve_groups(self, groups: Sequence[Array]) -> list[Array]:
        return _at_once(self.solve, groups)

    def precondition_groups(self, groups: Sequence[Array]) -> list[Array]:
        return _at_once(self.precondition, groups)

    def _related(self, x: Array) -> Array:
        return self.constraints.impose(x, 0.0) if self.constraints.relations else x


def _at_once(operator: Operator, groups: Sequence[Array]) -> list[Array]:
    if len(groups) == 1:
        return [operator(groups[0])]
    return [np.ascontiguousarray(each) for each in np.hsplit(operator(np.hstack(groups)), len(groups))]


def by_rows(matrix: Sparse) -> tuple[Array, Array, Array]:
    """As the kernels take it. Unsigned indices spare them a test for negative ones."""
    return matrix.indptr.astype(np.uint64), matrix.indices.astype(np.uint32), matrix.data
