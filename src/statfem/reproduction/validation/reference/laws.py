"""Stress as a function of the displacement gradient. Tensors are (3, 3, ...)."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import Array

_EYE = np.eye(3)


@dataclass(frozen=True, eq=False)
class Hooke:
    tensor: Array

    @staticmethod
    def isotropic(modulus: float, nu: float) -> "Hooke":
        """In 3D, or in plane strain."""
        mu, pairs = modulus / (2 + 2 * nu), np.multiply.outer(_EYE, _EYE)
        return Hooke(2 * mu * nu / (1 - 2 * nu) * pairs + mu * (pairs.swapaxes(1, 2) + pairs.swapaxes(1, 3)))

    @staticmethod
    def plane_stress(modulus: float, nu: float, across: float = 1, shear: float = 1) -> "Hooke":
        """`across` multiplies the modulus along y, and `shear` the shear modulus."""
        tensor = np.zeros((3, 3, 3, 3))
        normal = modulus * np.linalg.inv([[1, -nu], [-nu, 1 / across]])
        for i, k in np.ndindex(2, 2):
            tensor[i, i, k, k] = normal[i, k]
            tensor[i, 1 - i, k, 1 - k] = shear * modulus / (2 + 2 * nu)
        return Hooke(tensor)

    def stress(self, gradient: Array) -> Array:
        return np.tensordot(self.tensor, gradient)

    def cauchy(self, gradient: Array) -> Array:
        return self.stress(gradient)

    def fibre_strain(self, slope: Array, direction: Array) -> Array:
        """From the displacement's derivative along a direction. Both are (fibre, axis)."""
        return np.sum(slope * direction, axis=1)


@dataclass(frozen=True)
class NeoHooke:
    """W = μ (J^(−2/3) F : F − 3) / 2 + K (J − 1)² / 2, in plane strain."""

    modulus: float
    nu: float

    def stress(self, gradient: Array) -> Array:
        f, cofactor, j = _deformation(gradient)
        mu, bulk = self.modulus / (2 + 2 * self.nu), self.modulus / (3 - 6 * self.nu)
        return mu * j ** (-2 / 3) * (f - np.sum(f * f, axis=(0, 1)) * cofactor / (3 * j)) + bulk * (j - 1) * cofactor

    def tangent(self, gradient: Array) -> Array:
        """The stress's derivative in the plane, by complex steps: (3, 3, 2, 2, cell, point)."""
        steps = 1e-20j * np.multiply.outer(_EYE[:2], _EYE[:2]).swapaxes(1, 2)[..., None, None]
        columns = [[self.stress(gradient + step).imag / 1e-20 for step in row] for row in steps]
        return np.moveaxis(np.array(columns), (0, 1), (2, 3))

    def cauchy(self, gradient: Array) -> Array:
        f, _, j = _deformation(gradient)
        return np.einsum("ik...,jk...->ij...", self.stress(gradient), f) / j

    def fibre_strain(self, slope: Array, direction: Array) -> Array:
        return np.linalg.norm(direction + slope, axis=1) - 1


def _deformation(gradient: Array) -> tuple[Array, Array, Array]:
    """F, its cofactor and its determinant."""
    f = gradient + _EYE[..., None, None]
    cofactor = np.cross(f[[1, 2, 0]], f[[2, 0, 1]], axis=1)
    return f, cofactor, np.sum(f[0] * cofactor[0], axis=0)


def von_mises(stress: Array) -> Array:
    deviator = stress - np.multiply.outer(_EYE, np.trace(stress) / 3)
    return np.sqrt(1.5 * np.sum(deviator**2, axis=(0, 1)))
