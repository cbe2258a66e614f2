"""The modes of all error sources of one model."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array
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
    fine: Array  # (state, richer node, component)
    coarse: Array  # (state, node, component)
    differences: dict[str, Array]


@dataclass(frozen=True, eq=False)
class ErrorModes:
    """Errors grow with the load. So they are measured by states: the nominal solution, and the change that one
    standard deviation of each of the `driving` parameters makes. Those matter where a load is mostly unknown.

    Attributes:
        sources: each has the next `count` modes.
        displacement: (mode, node, component).
        forces: what the modes `loaded` add to the load: (loaded mode, node, component).
        motions: the translation and rotation of a support, or the force and moment of a load: (mode, rigid motion).
        dependence: the share of each mode's variance that grows with the square of each state: (mode, state).
        spots: the places of the modes of the source whose part is `SPOT`.
        log_modulus: the nominal log E of each cell.
        mesh_error: None where a richer mesh is too large to solve.
    """

    sources: list[ErrorSource]
    displacement: Array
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
        return len(self.displacement)

    def spans(self) -> Iterator[tuple[ErrorSource, slice]]:
        stops = np.cumsum([each.count for each in self.sources]).tolist()
        return ((each, slice(stop - each.count, stop)) for each, stop in zip(self.sources, stops, strict=True))

    def eigenstress(self, combinations: Array) -> Array:
        return self.eigenstresses.at(combinations, self.linearisation.points.cell)

    def fields(self, combinations: Array) -> dict[str, Array]:
        """The model's outputs for rows of weights of the modes, with the rows as the last axis."""
        used = np.flatnonzero(combinations.any(axis=0))
        displacement = np.tensordot(self.displacement[used], combinations[:, used], axes=(0, 1))
        fields = self.linearisation.stresses(displacement, self.eigenstress(combinations))
        load = np.tensordot(self.forces, combinations[:, self.loaded], axes=(0, 1))
        return fields | {"displacement": displacement, "load": load}

    @cached_property
    def importance(self) -> Array:
        """Each cell's share of the nominal stress's mean square."""
        points = self.linearisation.points
        squares = np.bincount(points.cell, points.volumes * self.eigenstresses.drivers[:, -2] ** 2)
        return squares / (squares.sum() or 1)

    def softening(self, combinations: Array) -> Array:
        """The share of the stiffness that the eigenstress takes from each cell: (cell, row). Where the nominal stress
        is slight that cannot be told, and it fades to zero."""
        points, drivers = self.linearisation.points, self.eigenstresses.drivers
        eigenstress = self.eigenstress(combinations)
        nominal = drivers[:, : eigenstress.shape[1]]
        squares = points.average(np.sum(nominal**2, axis=1))
        floor = 0.01 * np.average(drivers[:, -2] ** 2, weights=points.volumes)
        return points.average(np.einsum("qi,qir->qr", nominal, eigenstress)) / (squares + floor)[:, None]
