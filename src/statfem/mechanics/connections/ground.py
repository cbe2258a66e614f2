"""All that joins a structure to the ground, by the case's name for its place: supports and springs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, Sparse
from statfem.fields.dofs import rigid_motions
from statfem.mechanics.connections.constraints import SUPPORT, Constraints
from statfem.mechanics.connections.springs import Spring
from statfem.mechanics.rows import stacked
from statfem.mechanics.values import Value


class Ground:
    """Its `rows` (row, dof) are the constraints' values v, and then all springs. `owner` is the number of each row's
    place among `names`, or −1 if it does not lead to the ground. A node that two supports hold belongs to the first."""

    def __init__(self, constraints: Constraints, springs: Sequence[Spring], positions: Array) -> None:
        self.constraints, self.positions, dofs = constraints, positions, constraints.dofs
        supports, relations, held = constraints.supports, constraints.relations, constraints.held
        named: list[tuple[str | None, Value]] = [(each.at, each.value) for each in supports]
        named += [(each.at if each.kind == SUPPORT else None, each.value) for each in relations]
        named += [(each.at if each.grounded else None, each.stiffness) for each in springs]
        self.names = list(dict.fromkeys(at for at, _ in named if at is not None))
        number = {at: index for index, at in enumerate(self.names)}

        first, places = (
            np.full(len(held), len(named)),
            np.concatenate([np.arange(0), *(each.dofs for each in supports)]),
        )
        items = np.repeat(np.arange(len(supports)), [len(each.dofs) for each in supports])
        np.minimum.at(first, np.searchsorted(held, places), items)
        counts = [each.rows.size for each in relations] + [each.rows.size for each in springs]
        self.item = np.r_[first, np.repeat(len(supports) + np.arange(len(counts)), counts)]
        self.values: list[Value] = [*(value for _, value in named), 0.0]  # by item
        self.owner = np.array([*(-1 if at is None else number[at] for at, _ in named), -1])[self.item]
        self.springs = stacked([each.rows for each in springs], dofs.size)
        self.rows = sparse.vstack(
            [sparse.eye_array(dofs.size, format="csr")[held], constraints.equations, self.springs], format="csr"
        )

    @cached_property
    def centers(self) -> Array:
        """The mean position of the joints of each place."""
        entries = sparse.coo_array(self.rows)
        owner, joint = self.owner[entries.row], self.constraints.dofs.node_of(entries.col)
        kept = (owner >= 0) & (joint >= 0)
        touched = sparse.csr_array(
            (np.ones(kept.sum(), dtype=bool), (owner[kept], joint[kept])), (len(self.names), len(self.positions))
        )
        return touched @ self.positions / np.maximum(touched.sum(axis=1), 1)[:, None]

    @cached_property
    def _resultants(self) -> tuple[Sparse, Sparse]:
        """From the unbalanced forces (dof,), and from the springs' forces, to (place and resultant)."""
        dofs, rows, middle = self.constraints.dofs, np.flatnonzero(self.owner >= 0), self.positions.mean(axis=0)
        arms = self.rows[rows] @ dofs.state_of(rigid_motions(self.positions, middle)).T
        arms = np.einsum("arm,rm->ra", rigid_motions(middle - self.centers[self.owner[rows]], 0 * middle), arms)
        width, count = arms.shape[1], self.constraints.lift.shape[1]
        index = (self.owner[rows, None] * width + np.arange(width)).ravel(), np.repeat(rows, width)
        matrix = sparse.csr_array((arms.ravel(), index), (len(self.names) * width, len(self.owner)))
        picked = sparse.eye_array(dofs.size, format="csr")[self.constraints.dependent]
        return sparse.csr_array(matrix[:, :count] @ self.constraints.lift.T @ picked), matrix[:, count:]

    @cached_property
    def reacting(self) -> Array:
        """The degrees of freedom whose forces `reactions` reads."""
        return np.unique(sparse.csr_array(self._resultants[0]).indices)

    def reactions(self, unbalanced: Array, spring_forces: Array) -> Array:
        """The force and moment that each place exerts on the structure, about its centre: (place, resultant, ...).
        `unbalanced` is the internal force less the load."""
        total = self._resultants[0] @ unbalanced
        if len(spring_forces):
            total -= self._resultants[1] @ spring_forces
        return total.reshape(len(self.names), len(self.constraints.dofs.motions), *unbalanced.shape[1:])
