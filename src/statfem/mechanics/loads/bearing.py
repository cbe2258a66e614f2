"""A pin in a hole. Its force is an ordinary one, spread evenly. This is what the cosine differs from that."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from statfem.arrays import Array, Sparse
from statfem.errors import InputError, SolveError
from statfem.fields.dofs import Dofs
from statfem.mechanics.rows import stacked
from statfem.mechanics.spread import Samples, Spread
from statfem.mechanics.values import Value, Values, evaluate
from statfem.mesh.mesh import Mesh

_TAPER = 0.05  # the mean square of the normals' part along the hole
_STEPS = 20


@dataclass(frozen=True, eq=False)
class Bearing:
    """The traction is m max(m · a, 0) for the normal m into the wall, with a such that it adds up to the force across
    the hole. The force along the hole stays even."""

    mesh: Mesh
    dofs: Dofs
    spread: Spread
    force: Sequence[Value]

    @cached_property
    def _samples(self) -> Samples:
        return self.spread.samples(self.mesh, self.dofs)

    @cached_property
    def across(self) -> Array:
        """Two unit vectors across the hole: (2, axis)."""
        positions, normals, weights = self._samples
        squares, vectors = np.linalg.eigh(normals.T * weights @ normals)
        concave = np.vecdot(normals, positions - weights @ positions) @ weights < 0
        if not concave or squares[-2] < _TAPER or squares[:-2].sum() > _TAPER:
            raise InputError("These faces are not the wall of one round hole. Choose only those, or use `force`.")
        return vectors[:, -2:].T

    @cached_property
    def _motions(self) -> list[Sparse]:
        directions = np.pad(self.across, ((0, 0), (0, len(self.dofs.motions) - self.dofs.dimension)))
        count = len(self._samples.weights)
        return [
            stacked([self.spread.rows(self.mesh, self.dofs, np.tile(each, (count, 1)))], self.dofs.size)
            for each in directions
        ]

    def correction(self, values: Values, count: int) -> Array:
        """(dof, sample)"""
        weights, inward = self._samples.weights, -self._samples.normals @ self.across.T
        target = np.array([evaluate(each, values, count) for each in self.force]).T @ self.across.T
        aim = target
        for _ in range(_STEPS):  # which points are pressed changes little after the first
            pressed = (aim @ inward.T > 0) * weights
            aim = np.einsum("sab,sb->sa", np.linalg.pinv(np.einsum("sp,pa,pb->sab", pressed, inward, inward)), target)
            traction = np.maximum(aim @ inward.T, 0)[:, :, None] * inward
            missed = np.linalg.norm(weights @ traction - target, axis=1) > 1e-9 * np.linalg.norm(target, axis=1)
            if not missed.any():
                change = (traction - target[:, None]) * weights[:, None]
                return sum(motion.T @ change[:, :, axis].T for axis, motion in enumerate(self._motions))  # type: ignore[return-value]
        raise SolveError(
            "The pin is pushed where the hole has no wall. Give the whole wall as `at`.", int(missed.argmax())
        )
