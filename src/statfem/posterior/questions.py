"""What a user asks of a fit, beyond its fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, choices
from statfem.fields.dofs import Dofs
from statfem.mesh.mesh import Mesh
from statfem.mesh.select import Place, describe, nodes_at

PEAK_QUANTITIES = ("von_mises", "displacement", "ux", "uy", "uz")


@dataclass(frozen=True)
class Limit:
    """The peak of a quantity in a region, and the value that it must not exceed; NaN for none."""

    quantity: str
    at: Place | None = None
    value: float = np.nan

    @property
    def region(self) -> str:
        return describe(self.at) if self.at else ""

    def nodes(self, mesh: Mesh) -> Array:
        """Of its region. This also checks that the mesh has the quantity."""
        if self.quantity not in PEAK_QUANTITIES:
            raise InputError(f"There is no peak of '{self.quantity}'. {choices(self.quantity, PEAK_QUANTITIES)}")
        if self.quantity not in ("von_mises", "displacement"):
            Dofs.of(mesh).axis(self.quantity)
        return np.arange(len(mesh.points)) if self.at is None else nodes_at(mesh, self.at)


@dataclass(frozen=True)
class Questions:
    """In a `series` the readings are stages in time, and the first `baseline` of them give the posterior. A change
    below the `tolerance` raises no flag. The stress is followed at the points of `histories`."""

    limits: Sequence[Limit] = ()
    series: bool = False
    baseline: int | None = None
    tolerance: float | None = None
    histories: Mapping[str, Sequence[float]] = field(default_factory=dict)
