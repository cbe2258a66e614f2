"""Flat shells of three and four nodes.

They bend as Katili's discrete Kirchhoff-Mindlin plates (DKMT and DKMQ), which cannot lock. Quadrilaterals have
incompatible modes in their plane, and are linked to the nodes of a warped cell by rigid arms. A penalty ties the
rotation about the normal to that of the membrane, after Hughes and Brezzi.

The section strains are those of the membrane (xx, yy, xy), the curvatures likewise, the shears yz and xz, and the slip
of that rotation.
"""

from functools import cached_property

import numpy as np

from statfem.arrays import Array
from statfem.fields.members.kinematics import Kinematics, Sites, both, rigid_link
from statfem.mesh.cells import CELLS
from statfem.mesh.geometry import determinants, incompatible_gradients

FORCES = ("Nxx", "Nyy", "Nxy", "Mxx", "Myy", "Mxy")
SHEAR_FACTOR = 5 / 6


class Shells(Kinematics):
    @property
    def _count(self) -> int:
        return self.block.nodes.shape[1]

    @cached_property
    def rule(self) -> tuple[Array, Array]:  # type: ignore[override]
        return CELLS["quad" if self._count == 4 else "triangle6"].quadrature

    @cached_property
    def _local(self) -> Array:
        """The corners about their mean: (member, corner, local axis)."""
        return (self.corners - self.corners.mean(axis=1, keepdims=True)) @ self.members.axes.swapaxes(1, 2)

    def _jacobians(self, member: Array, reference: Array) -> Array:
        return self._local[member, :, :2].swapaxes(1, 2) @ self.block.cell.gradients(reference)

    @cached_property
    def measures(self) -> Array:
        return determinants(self._jacobians(*self.points)).reshape(len(self.block), -1) * self.rule[1]

    @property
    def section(self) -> Array:
        return self.members.thickness

    def _of_nodes(self, member: Array, local: Array) -> Array:
        """From weights (place, row, corner, 6) of the middle surface's local motions to those of the columns."""
        arms = self.members.offset[member, None] - self._local[member] * [0, 0, 1]
        links = rigid_link(arms) @ both(self.members.axes[member])[:, None]
        result = np.zeros((*local.shape[:2], self.columns.shape[1]))
        result[:, :, : 6 * self._count] = (local.swapaxes(1, 2) @ links).swapaxes(1, 2).reshape(*local.shape[:2], -1)
        return result

    def strains(self, member: Array, reference: Array) -> Array:
        cell, count, jacobian = self.block.cell, self._count, self._jacobians(member, reference)
        inverse = np.linalg.inv(jacobian)
        gradients, local = cell.gradients(reference) @ inverse, np.zeros((len(member), 9, count, 6))
        local[:, :3, :, :2], local[:, 8, :, :2] = _symmetric(gradients), _spin(gradients)
        local[:, 8, :, 5] = -cell.values(reference)
        local[:, 3:6, :, 4], local[:, 3:6, :, 3] = _symmetric(gradients).transpose(3, 0, 1, 2) * np.reshape(
            [-1, 1], (2, 1, 1, 1)
        )

        # Along each edge, the chord's slope exceeds the mean of the ends' by a gap. Bending and shear share it.
        edges = np.roll(self._local[member, :, :2], -1, axis=1) - self._local[member, :, :2]
        lengths = np.linalg.norm(edges, axis=2)
        tangents, start, end = edges / lengths[..., None], np.eye(count), np.roll(np.eye(count), 1, axis=1)
        gaps = np.zeros((len(member), count, count, 6))
        gaps[..., 2] = (end - start) / lengths[..., None]
        gaps[..., 4], gaps[..., 3] = (start + end) / 2 * tangents[..., :1], -(start + end) / 2 * tangents[..., 1:]
        softness = (self.members.shear_ratio / SHEAR_FACTOR * self.members.thickness**2)[member, None] / lengths**2
        bubbles = CELLS["quad8" if count == 4 else "triangle6"].gradients(reference)[:, count:] @ inverse
        bending = np.einsum("prea,pea->pre", _symmetric(bubbles), tangents) * (1.5 / (1 + softness))[:, None]
        shear = _edge_functions(reference, count) @ inverse * (lengths * softness / (1 + softness))[..., None]
        local[:, 3:8] += np.einsum("pre,penm->prnm", np.hstack([bending, shear.swapaxes(1, 2)[:, ::-1]]), gaps)

        result = self._of_nodes(member, local)
        if count == 4:
            modes = incompatible_gradients(self._local[member, :, :2], cell, reference)
            result[:, :3, 24:], result[:, 8, 24:] = _symmetric(modes).reshape(-1, 3, 4), _spin(modes).reshape(-1, 4)
        return result

    def motions(self, member: Array, reference: Array) -> Array:
        local = self.block.cell.values(reference)[:, None, :, None] * np.eye(6)[:, None]
        return both(self.members.axes[member]).swapaxes(1, 2) @ self._of_nodes(member, local)

    @cached_property
    def fibres(self) -> Array:
        result, z = np.zeros((len(self.block), 2, 6, 9)), np.outer(self.section, [-1, 1]) / np.sqrt(12)
        for strain, component in enumerate([0, 1, 3]):
            result[:, :, component, strain], result[:, :, component, 3 + strain] = 1, -z
        result[:, :, [4, 5], [6, 7]] = np.sqrt(SHEAR_FACTOR)
        return result

    @property
    def stations(self) -> Array:
        return self.block.cell.center[None]

    @cached_property
    def sites(self) -> Sites:
        member, corner, face = (each.ravel() for each in np.indices((len(self.block), self._count, 2)))
        offset = np.outer((face - 0.5) * self.section[member], [0, 0, 1])
        return Sites(member, corner, face, self.block.cell.nodes[corner], offset)

    def among_sites(self, member: int, reference: Array, offset: Array) -> Array:
        faces = 0.5 + np.outer(offset[:, 2] / self.section[member], [-1, 1])
        return (self.block.cell.values(reference)[:, :, None] * faces[:, None]).reshape(len(offset), -1)

    def along(self, reference: Array) -> Array:
        return self.block.cell.values(reference) @ np.linalg.inv(self.block.cell.values(self.rule[0]))

    def through(self, member: Array, offset: Array) -> Array:
        """Linear through the thickness. The transverse shear is a parabola."""
        depth, result = offset[:, 2] / self.section[member], np.zeros((len(member), 6, 2, 6))
        for component in range(4):
            result[:, component, :, component] = 0.5 + np.outer(depth, [-1, 1]) * np.sqrt(3)
        for component in (4, 5):
            result[:, component, :, component] = (0.75 * np.sqrt(SHEAR_FACTOR) * (1 - 4 * depth**2))[:, None]
        return result


def _symmetric(gradients: Array) -> Array:
    """The engineering strains xx, yy and xy of vector fields with these gradients: (place, 3, function, axis)."""
    x, y = gradients[..., 0], gradients[..., 1]
    return np.array([[x, 0 * x], [0 * y, y], [y, x]]).transpose(2, 0, 3, 1)


def _spin(gradients: Array) -> Array:
    return gradients[..., ::-1] * [-0.5, 0.5]


def _edge_functions(reference: Array, count: int) -> Array:
    """Nédélec's, each with a unit integral along its own edge: (place, edge, reference axis)."""
    r, s = reference.T
    if count == 3:
        return np.array([[1 - s, r], [-s, r], [-s, r - 1]]).transpose(2, 0, 1)
    return np.array([[1 - s, 0 * r], [0 * r, 1 + r], [-1 - s, 0 * r], [0 * r, r - 1]]).transpose(2, 0, 1) / 4
