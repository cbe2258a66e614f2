"""What holds a structure, as u = T q + g: q are the independent unknowns, and g follows from the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.errors import InputError
from statfem.fields.dofs import Dofs
from statfem.mechanics.connections.elimination import Elimination, eliminate
from statfem.mechanics.rows import Rows, stacked
from statfem.mechanics.values import Coefficients, Value, Values
from statfem.mesh.select import Place

SUPPORT, RIGID, DISTRIBUTING, TIE, EQUATION = "support", "rigid coupling", "distributing coupling", "tie", "equation"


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
class Relation:
    """Each row equals the value, times its share. It is solved for its largest first term, where it can be. `kind` is
    empty for one that the case did not ask for."""

    rows: Rows
    kind: str = ""
    at: str = ""
    value: Value = 0.0
    shares: Array | None = None


@dataclass(frozen=True, eq=False)
class Constraints:
    """q keeps the numbering of u and is zero at the `dependent` degrees of freedom, so one array serves for both.
    With supports alone, T is the identity without those columns. Arrays are (dof,) or (dof, lane).

    The values v are those of the `held` places, and then of the relations' rows. `length` is the structure's size.
    """

    dofs: Dofs
    supports: Sequence[Support]
    relations: Sequence[Relation] = ()
    length: float = 1.0

    @cached_property
    def held(self) -> Array:
        return np.unique(np.concatenate([self.dofs.padding, *(each.dofs for each in self.supports)]))

    @cached_property
    def equations(self) -> Sparse:
        """The relations' rows."""
        return stacked([each.rows for each in self.relations], self.dofs.size)

    @cached_property
    def _elimination(self) -> Elimination:
        turns = self.dofs.axis_of(np.arange(self.dofs.size)) >= self.dofs.dimension
        preferred = np.concatenate([np.arange(0), *(each.rows.dofs[:, 0] for each in self.relations)])
        return eliminate(self.equations, preferred, self.held, np.where(turns, 1 / self.length, 1))

    @cached_property
    def dependent(self) -> Array:
        return np.r_[self.held, self._elimination.pivots] if self.relations else self.held

    @cached_property
    def independent(self) -> Array:
        """A mask: (dof,)."""
        mask = np.ones(self.dofs.size, dtype=bool)
        mask[self.dependent] = False
        return mask

    @cached_property
    def transformation(self) -> Sparse:
        """T"""
        pivots = self._elimination.pivots
        placed = sparse.csr_array(
            (np.ones(len(pivots)), (pivots, np.arange(len(pivots)))), (self.dofs.size, len(pivots))
        )
        return sparse.csr_array(
            sparse.diags_array(self.independent.astype(float)) + placed @ self._elimination.of_state
        )

    @cached_property
    def lift(self) -> Sparse:
        """From v to g at the dependent degrees of freedom."""
        direct = sparse.eye_array(len(self.held), len(self.held) + self.equations.shape[0], format="csr")
        return sparse.vstack([direct, self._elimination.of_values], format="csr") if self.relations else direct

    @cached_property
    def _values(self) -> tuple[Coefficients, Sparse]:
        """And the matrix from their distinct ones to v."""
        items: list[Support | Relation] = [*self.supports, *self.relations]
        counts = [len(each.dofs) if isinstance(each, Support) else each.rows.size for each in items]
        shares = [
            np.ones(count) if each.shares is None else each.shares for each, count in zip(items, counts, strict=True)
        ]
        values = Coefficients([each.value for each in items], np.concatenate([np.zeros(0), *shares]), counts)
        rows = np.searchsorted(self.held, np.concatenate([np.arange(0), *(each.dofs for each in self.supports)]))
        rows = np.r_[rows, len(self.held) + np.arange(self.equations.shape[0])]
        # Supports that overlap agree, so each place counts once.
        counted = np.repeat(np.array([each.shares is not None for each in items], dtype=bool), counts)
        counted[np.flatnonzero(~counted)[np.unique(rows[~counted], return_index=True)[1]]] = True
        matrix = sparse.csr_array(
            (values.numbers * counted, (rows, values.which)), (self.lift.shape[1], len(values.distinct))
        )
        matrix.eliminate_zeros()
        return values, matrix

    @cached_property
    def _offsets(self) -> Sparse:
        return self.lift @ self._values[1]

    @property
    def can_move(self) -> bool:
        """Whether g can differ from zero."""
        return bool(self._values[1].nnz)

    def check(self) -> None:
        """A relation that others imply must agree with them."""
        if not self.relations:
            return
        implied, values = self._elimination.implied, self._values[1]
        clash = sparse.coo_array(abs(implied @ values) > 1e-6 * (abs(implied) @ abs(values)))
        if clash.nnz:
            ends = np.cumsum([each.rows.size for each in self.relations])
            relation = self.relations[np.searchsorted(ends, self._elimination.implied_rows[clash.row[0]], "right")]
            raise InputError(
                f"The {relation.kind} at `{relation.at}` contradicts the supports and the other connections. Hold only "
                "one side of what is joined, or give both the same motion."
            )

    def offset(self, values: Values, count: int) -> Array:
        """g, at the dependent degrees of freedom: (dependent, sample)."""
        if not self.can_move:
            return np.zeros((len(self.dependent), count))
        return self._offsets @ self._values[0].table(values, count)

    def impose(self, u: Array, offset: Array | float) -> Array:
        """Make u = T q + g in place, with q its own independent entries."""
        u[self.dependent] = offset
        if self.relations:
            u[self._elimination.pivots] += self._elimination.of_state @ u
        return u

    def reduce(self, force: Array) -> Array:
        """Make a force Tᵀ force in place: the part that does work on q."""
        if self.relations:
            force += self._elimination.of_state.T @ force[self._elimination.pivots]
        force[self.dependent] = 0
        return force
