"""The modes of all error sources of one model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from statfem.arrays import Array, chunks
from statfem.gaussian.mixed import Stored
from statfem.mesh.mesh import Mesh
from statfem.model_error.linearisation import Eigenstresses, Linearisation
from statfem.model_error.sources import ErrorSource
from statfem.model_error.spots import Spots


@dataclass(frozen=True, eq=False)
class MeshError:
    """The solutions on a richer mesh and on the model's own, in each state.

    `differences` holds the former less the latter, as the model's fields and as `nodal_stress` and `nodal_gradient`:
    that of the first state, and then what each other state adds to it.
    """

    richer: Mesh
    fine: Array  # (state, row of the richer mesh's `Readout`, component)
    coarse: Array  # (state, row, component)
    differences: dict[str, Array]


@dataclass(frozen=True, eq=False)
class ErrorModes:
    """Errors grow with the load. So they are measured by states: the nominal solution, and the change that one
    standard deviation of each of the `driving` parameters makes. Those matter where a load is mostly unknown.

    Attributes:
        sources: each has the next `count` modes.
        state: (mode, row, component). The first rows are the nodes' displacements.
        resultants: the outputs `reaction` and `point_motion`, as (mode, ...).
        forces: what the modes `loaded` add to the load: (loaded mode, node, component).
        motions: the translation and rotation of a support, or else the force and moment: (mode, rigid motion).
        dependence: the share of each mode's variance that grows with the square of each state: (mode, state).
        spots: the places of the modes of the source whose part is `SPOT`.
        log_modulus: the nominal log E of each cell.
        mesh_error: None where a richer mesh is too large to solve, or its iteration stalls.
    """

    sources: list[ErrorSource]
    state: Array
    resultants: dict[str, Array]
    eigenstresses: Eigenstresses
    loaded: Array
    forces: Array
    motions: Array
    dependence: Array
    driving: list[str]
    linearisation: Linearisation
    spots: Spots
    log_modulus: Array
    mesh_error: MeshError | None

    def __len__(self) -> int:
        return len(self.state)

    @property
    def displacement(self) -> Array:
        return self.state[:, : len(self.linearisation.mesh.points)]

    @cached_property
    def readout(self) -> Array:
        """(mode, row of a `Readout`, component)"""
        if self.linearisation.members is None:
            return self.state
        parts = (self.linearisation.readout(np.moveaxis(self.state[part], 0, -1)) for part in chunks(len(self), 32))
        return np.concatenate([np.moveaxis(each, -1, 0) for each in parts])

    def spans(self) -> Iterator[tuple[ErrorSource, slice]]:
        stops = np.cumsum([each.count for each in self.sources]).tolist()
        return ((each, slice(stop - each.count, stop)) for each, stop in zip(self.sources, stops, strict=True))

    def eigenstress(self, combinations: Array) -> Array:
        return self.eigenstresses.at(combinations, self.linearisation.points.cell)

    def fields(self, combinations: Array) -> dict[str, Array]:
        """The stresses for rows of weights of the modes, with the rows as the last axis."""
        state = np.moveaxis(Stored(self.state).combine(combinations), 0, -1).copy()
        return self.linearisation.stresses(state, self.eigenstress(combinations))

    def around(self, cells: Array) -> "ErrorModes":
        """For the stresses in these cells only, as in `Linearisation.around`."""
        linearisation = self.linearisation.around(cells)
        assert linearisation.patch is not None
        state, eigenstresses = (
            Stored(self.state).at_places(linearisation.patch.rows),
            self.eigenstresses.within(linearisation.patch),
        )
        return replace(self, state=state, eigenstresses=eigenstresses, linearisation=linearisation)

    def combined(self, combinations: Array) -> "ErrorModes":
        """For the stresses of these rows of weights only, as modes."""
        eigenstresses = replace(self.eigenstresses, mixing=sparse.csr_array(combinations @ self.eigenstresses.mixing))
        return replace(self, state=Stored(self.state).combine(combinations), eigenstresses=eigenstresses)

    @cached_property
    def by_cell(self) -> "ErrorModes":
        """For the cells' average stresses only. With one law in each cell, those follow from its mean strain."""
        own = self.linearisation
        if own.to_cauchy is not None or own.pressures is not None or own.members is not None:
            return self
        eigenstresses = replace(self.eigenstresses, drivers=own.points.average(self.eigenstresses.drivers))
        return replace(self, eigenstresses=eigenstresses, linearisation=replace(own, patch=own.points.by_cell))

    def load(self, weights: Array) -> Array:
        """What weights of the modes add to the load: (node, component)."""
        return np.tensordot(weights[self.loaded], self.forces, axes=1)

    @cached_property
    def importance(self) -> Array:
        """Each cell's share of the nominal stress's mean square."""
        points = self.linearisation.points
        squares = np.bincount(points.cell, points.volumes * self.eigenstresses.drivers[:, -2] ** 2)
        return squares / (squares.sum() or 1)

    def stress_of(self, states: Array) -> Array:
        """Of so much of each state: (point, symmetric component)."""
        drivers = self.eigenstresses.drivers
        return states @ drivers[:, :-2].reshape(len(drivers), len(states), -1)

    def softening(self, combinations: Array, states: Array) -> Array:
        """The share of the stiffness that the eigenstress takes from each cell: (cell, row). Where the stress is
        slight that cannot be told, and it fades to zero."""
        points, stress = self.linearisation.points, self.stress_of(states)
        squares = np.sum(stress**2, axis=1)
        floor = 0.01 * np.average(squares, weights=points.volumes) or 1.0
        products = np.einsum("qi,qir->qr", stress, self.eigenstress(combinations))
        return points.average(products) / (points.average(squares) + floor)[:, None]
