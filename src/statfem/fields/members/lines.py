"""Timoshenko beams, and trusses as beams that only stretch.

The section strains are ε, γy, γz, χ and the curvatures for My and Mz. Inner motions make the deflection quartic and the
stretch and twist quadratic. So one cell is exact under loads at its ends and even loads along it, whatever its
material, and nothing locks.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from statfem.arrays import Array
from statfem.fields.members.kinematics import Kinematics, Sites, both, rigid_link
from statfem.mesh.members import STATIONS, TRUSS

FORCES = ("N", "Vy", "Vz", "T", "My", "Mz")

_S = Polynomial([0, 1])
_LINEAR = (1 - _S, _S, 4 * _S * (1 - _S))
_SLOPE = (*_LINEAR, _S * (1 - _S) * (1 - 2 * _S))
# The local columns of each plane: the deflections, the slopes with their sign, and the varying shear.
_PLANES = (([1, 7], [5, 11, 14, 15], np.ones(4), 16), ([2, 8], [4, 10, 17, 18], np.array([-1, -1, 1, 1]), 19))
_STRETCH, _TWIST, _LOCAL = [0, 6, 12], [3, 9, 13], 20


def _at(polynomials: tuple[Polynomial, ...] | list[Polynomial], s: Array) -> Array:
    return np.column_stack([each(s) for each in polynomials])


class Lines(Kinematics):
    rule = np.polynomial.legendre.leggauss(3)[0][:, None], np.polynomial.legendre.leggauss(3)[1]

    @cached_property
    def lengths(self) -> Array:
        return np.linalg.norm(self.corners[:, 1] - self.corners[:, 0], axis=1)

    @property
    def measures(self) -> Array:
        return np.outer(self.lengths / 2, self.rule[1])

    @cached_property
    def stiffness(self) -> Array:
        """The shapes' own: (member, section force)."""
        result = np.empty((len(self.block), 6))
        for shape, rows in self.members.by_profile():
            result[rows] = shape.stiffness
        return result

    @property
    def section(self) -> Array:
        return self.stiffness[:, 0]

    @cached_property
    def _shear_center(self) -> Array:
        result = np.zeros((len(self.block), 3))
        for shape, rows in self.members.by_profile() if self.dimension == 3 else ():
            result[rows, 1:] = shape.shear_center
        return result

    @cached_property
    def _to_local(self) -> Array:
        """The ends stretch at the centroid, deflect at the shear centre, and are hinged at the nodes: (member, local
        column, column)."""
        members, result = self.members, np.zeros((len(self.block), _LOCAL, self.columns.shape[1]))
        result[:, 12:, 12:_LOCAL] = np.eye(8)
        link = rigid_link(members.offset) @ both(members.axes)
        if self.block.form == TRUSS:
            link[:, 3:] = 0
        for end in range(2):
            own = result[:, 6 * end : 6 * end + 6]
            own[:, :, 6 * end : 6 * end + 6] = link
            own[:, :, _LOCAL + 3 * end : _LOCAL + 3 * end + 3] = rigid_link(members.offset)[:, :, 3:]
            own[:, :3] += np.cross([1, 0, 0], self._shear_center)[:, :, None] * own[:, None, 3]
        return result

    def strains(self, member: Array, reference: Array) -> Array:
        s, length = (reference[:, 0] + 1) / 2, self.lengths[member, None]
        result = np.zeros((len(s), 6, _LOCAL))
        result[:, 0, _STRETCH] = _at([each.deriv() for each in _LINEAR], s) / length
        if self.block.form != TRUSS:
            result[:, 3, _TWIST] = result[:, 0, _STRETCH]
            for shear, bending, (deflections, slopes, signs, varying) in zip((1, 2), (5, 4), _PLANES, strict=True):
                result[:, shear, deflections] = np.array([-1, 1]) / length
                result[:, shear, slopes] = -signs * [each.integ()(1) for each in _SLOPE]
                result[:, shear, varying] = 2 * s - 1
                result[:, bending, slopes] = signs * _at([each.deriv() for each in _SLOPE], s) / length
        return result @ self._to_local[member]

    def motions(self, member: Array, reference: Array) -> Array:
        s, length = (reference[:, 0] + 1) / 2, self.lengths[member, None]
        result = np.zeros((len(s), 6, _LOCAL))
        result[:, 0, _STRETCH] = result[:, 3, _TWIST] = _at(_LINEAR, s)
        bows = [each.integ() - each.integ()(1) * _S for each in _SLOPE]
        for axis, turn, (deflections, slopes, signs, varying) in zip((1, 2), (5, 4), _PLANES, strict=True):
            result[:, axis, deflections] = _at(_LINEAR[:2], s)
            result[:, axis, slopes] = signs * length * _at(bows, s)
            result[:, axis, varying] = length[:, 0] * s * (s - 1)
            result[:, turn, slopes] = signs[0] * signs * _at(_SLOPE, s)
            if self.block.form == TRUSS:
                result[:, turn, deflections] = signs[0] * np.array([-1, 1]) / length
        result[:, :3] -= np.cross([1, 0, 0], self._shear_center[member])[:, :, None] * result[:, None, 3]
        return both(self.members.axes[member]).swapaxes(1, 2) @ result @ self._to_local[member]

    @cached_property
    def _radii(self) -> Array:
        """Where the fibres lie: (member, fibre, y or z)."""
        signs = [[-1, -1], [1, -1], [1, 1], [-1, 1]] if self.dimension == 3 else [[0, -1], [0, 1]]
        return np.sqrt(self.stiffness[:, None, [5, 4]] / self.section[:, None, None]) * signs

    @cached_property
    def fibres(self) -> Array:
        (area, along_y, along_z, torsion, about_y, about_z), (y, z) = (
            self.stiffness.T[..., None],
            self._radii.transpose(2, 0, 1),
        )
        result = np.zeros((*y.shape, 6, 6))
        result[..., 0, 0], result[..., 0, 4], result[..., 0, 5] = 1, -z, -y
        result[..., 5, 2] = np.sqrt(along_z / area)
        if self.dimension == 3:
            twist = np.sqrt(torsion / (about_y + about_z))
            result[..., 3, 1], result[..., 3, 3], result[..., 5, 3] = np.sqrt(along_y / area), -twist * z, twist * y
        return result

    @property
    def stations(self) -> Array:
        return STATIONS[:, None]

    @cached_property
    def sites(self) -> Sites:
        parts = []
        for shape, rows in self.members.by_profile():
            fibres = shape.fibres if self.dimension == 3 else np.unique(np.round(shape.fibres * [0, 1], 12), axis=0)
            member, station, fibre = (each.ravel() for each in np.indices((len(rows), len(STATIONS), len(fibres))))
            offset, at = np.pad(fibres, ((0, 0), (1, 0)))[fibre], STATIONS[station]
            parts.append((rows[member], (at > 0).astype(int), station * len(fibres) + fibre, at[:, None], offset))
        joined = Sites(*map(np.concatenate, zip(*parts, strict=True)))
        return Sites(*(each[np.argsort(joined.member, kind="stable")] for each in joined))

    def among_sites(self, member: int, reference: Array, offset: Array) -> Array:
        """A plane through the fibres is exact for the normal stress. Parabolas follow the rest."""
        first, stop = np.searchsorted(self.sites.member, [member, member + 1])
        fibres = self.sites.offset[first : first + (stop - first) // len(STATIONS), 1:]

        def powers(at: Array) -> tuple[Array, Array]:
            y, z = (at / np.where(fibres.any(axis=0), np.abs(fibres).max(axis=0), np.inf)).T
            return np.column_stack([y**0, y, z]), np.column_stack([y * y, y * z, z * z, y * y * z, y * z * z])

        (linear, higher), (wanted, wanted_higher) = powers(fibres), powers(offset[:, 1:])
        plane = np.linalg.pinv(linear)
        rest = higher - linear @ plane @ higher
        across = wanted @ plane + (wanted_higher - wanted @ plane @ higher) @ np.linalg.pinv(np.round(rest, 9), 1e-6)
        along = np.vander(reference[:, 0], len(STATIONS)) @ np.linalg.inv(np.vander(STATIONS))
        return (along[:, :, None] * across[:, None]).reshape(len(offset), -1)

    def along(self, reference: Array) -> Array:
        return np.vander(reference[:, 0], 3) @ np.linalg.inv(np.vander(self.rule[0][:, 0], 3))

    def through(self, member: Array, offset: Array) -> Array:
        """Sections stay plane. The shear forces and the torque are spread as the shape has it."""
        radii, fibres = self._radii[member], self.fibres[member]
        result = np.zeros((len(member), 6, radii.shape[1], 6))
        plane = (1 + np.sum(offset[:, None, 1:] / np.where(radii, radii, np.inf), axis=2)) / radii.shape[1]
        for axis in range(3):
            result[:, axis, :, axis] = plane
        for shape, rows in self.members[member].by_profile():
            forces = fibres[rows][..., 1:4] * self.fibre_area[member[rows], None, None, None]
            stresses = np.einsum("skp,pfck->spfc", shape.shear(*offset[rows, 1:].T), forces)
            result[rows, 3], result[rows, 5] = stresses
        return result
