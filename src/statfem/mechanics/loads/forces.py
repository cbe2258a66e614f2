"""Loads that keep their pattern, and the intensities that they may have."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.fields.dofs import Dofs, rigid_motions
from statfem.mechanics.axes import Axes
from statfem.mechanics.rows import Rows
from statfem.mechanics.spread import Intensity, Spread
from statfem.mechanics.values import Value
from statfem.mesh.members import across, in_space
from statfem.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Load:
    """`value` times the one row of `forces`. `at` is the case's name for its place. A richer mesh gets its forces from
    the `spread` and the `intensity`. Without those, they stay on the same joints."""

    forces: Rows
    value: Value
    at: str = ""
    spread: Spread | None = None
    intensity: Intensity | None = None

    @staticmethod
    def of(mesh: Mesh, dofs: Dofs, spread: Spread, intensity: Intensity, value: Value, at: str) -> "Load":
        return Load(spread.forces(mesh, dofs, intensity), value, at, spread, intensity)

    def row(self, points: Array) -> Rows:
        """The same wherever the nodes are."""
        return self.forces


def directed(dofs: Dofs, axes: Axes, motion: int) -> Intensity:
    return lambda positions, normals: axes.directions(positions, dofs, motion)


def against_normals(dofs: Dofs) -> Intensity:
    return lambda positions, normals: -np.pad(normals, ((0, 0), (0, len(dofs.motions) - dofs.dimension)))


def outwards(dofs: Dofs, origin: Array, axis: Array) -> Intensity:
    """The distance from an axis, as a vector."""
    return lambda positions, normals: np.pad(across(in_space(positions) - origin, axis), ((0, 0), (0, 3)))[
        :, dofs.spatial
    ]


def with_resultant(mesh: Mesh, dofs: Dofs, spread: Spread, resultant: Array, through: Array | None) -> Intensity:
    """A force and a moment (motion,), about a point or else the centroid. They are spread as a rigid motion is, which
    is the stress of plane sections. A moment that the place is too narrow for acts on the joints' own rotations."""
    positions, _, weights = spread.samples(mesh, dofs)
    center, size = weights @ positions, dofs.dimension
    if through is not None:
        resultant = rigid_motions(through[None], center)[:, 0] @ resultant
    turns = rigid_motions(positions, center)[size:, :, :size]
    inertia = np.einsum("p,api,bpi->ab", weights, turns, turns)
    spin = _beyond_round_off(inertia, mesh.diameter) @ resultant[size:]
    direct = resultant[size:] - inertia @ spin
    direct[
        np.abs(direct)
        <= 1e-6 * (np.abs(resultant[size:]).sum() + 1e-3 * mesh.diameter * np.abs(resultant[:size]).sum())
    ] = 0
    if direct.any() and (
        (dofs.table[spread.joints(mesh)] < 0).any() or np.isin(spread.lines, mesh.cells_of("truss")).any()
    ):
        raise InputError("This place is too narrow to take that moment, and its nodes cannot turn. Choose a face.")

    def intensity(positions: Array, normals: Array) -> Array:
        forces = resultant[:size] + np.tensordot(spin, rigid_motions(positions, center)[size:, :, :size], axes=1)
        return np.hstack([forces, np.tile(direct, (len(positions), 1))])

    return intensity


def _beyond_round_off(inertia: Array, length: float) -> Array:
    """The inverse, in the directions in which the place has an extent."""
    values, vectors = np.linalg.eigh(inertia)
    return (
        vectors / np.where(values > max((1e-6 * length) ** 2, 1e-8 * values.max(initial=0)), values, np.inf)
    ) @ vectors.T
