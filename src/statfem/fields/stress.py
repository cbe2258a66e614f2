"""How stress tensors are stored: as a list of components."""

from dataclasses import dataclass

import numpy as np

from statfem.arrays import AXES, Array
from statfem.mesh.geometry import determinants
from statfem.mesh.mesh import Mesh

SYMMETRIC = ("xx", "yy", "zz", "xy", "yz", "xz")
VOIGT = ((0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2))  # their rows and columns
ENGINEERING = np.array([1, 1, 1, 2, 2, 2])  # an engineering strain over the tensor's


@dataclass(frozen=True)
class StressLayout:
    """The first Piola-Kirchhoff stress is not symmetric, so it has both `xy` and `yx`. The components of a
    symmetric tensor come first."""

    components: tuple[str, ...]

    @staticmethod
    def of(mesh: Mesh) -> "StressLayout":
        return LAYOUTS[mesh.dimension]

    @property
    def symmetric(self) -> tuple[str, ...]:
        return tuple(name for name in self.components if name in SYMMETRIC)

    @property
    def indices(self) -> list[tuple[int, int]]:
        """The row and column of each component."""
        return [(AXES.index(row), AXES.index(column)) for row, column in map(tuple, self.components)]

    def symmetric_part(self, stress: Array) -> Array:
        """The leading components of tensors (..., component), which are all that a symmetric one needs."""
        return stress[..., : len(self.symmetric)]

    def tensors(self, values: Array) -> Array:
        """From (place, component, ...) to (place, 3, 3, ...). Symmetric components alone give a symmetric tensor."""
        result = np.zeros((len(values), 3, 3, *values.shape[2:]))
        rows, columns = np.array(self.indices[: values.shape[1]]).T
        result[:, columns, rows] = values
        result[:, rows, columns] = values
        return result

    def stored(self, tensors: Array) -> Array:
        """From (place, 3, 3, ...) to (place, component, ...)."""
        rows, columns = np.array(self.indices).T
        return tensors[:, rows, columns]

    def push_forward(self, stretch: Array) -> Array:
        """σᵢⱼ = Pᵢₖ Fⱼₖ / det F for F (place, 3, 3), as matrices (place, symmetric component, component)."""
        (rows, columns), count = np.array(self.indices).T, len(self.symmetric)
        scaled = stretch / determinants(stretch)[:, None, None]
        return np.where(rows[:count, None] == rows, scaled[:, columns[:count, None], columns], 0)

    def von_mises(self, stress: Array) -> Array:
        """The equivalent stress of symmetric tensors (..., component)."""
        part = dict(zip(self.components, np.moveaxis(stress, -1, 0), strict=False))
        xx, yy, zz, xy, yz, xz = (part.get(name, 0.0) for name in SYMMETRIC)
        return np.sqrt(((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2 + 3 * (xy**2 + yz**2 + xz**2))


def stress_rotation(axes: Array) -> Array:
    """From stress components along the axes (..., axis, component) to global ones: (..., 6, 6)."""
    rows, columns = np.array(VOIGT).T
    first, second = axes[..., rows, :], axes[..., columns, :]
    products = first[..., rows] * second[..., columns] + second[..., rows] * first[..., columns]
    return (products * np.where(rows == columns, 0.5, 1)[:, None]).swapaxes(-1, -2)


LAYOUTS = {
    1: StressLayout(("xx",)),
    2: StressLayout(("xx", "yy", "xy", "zz", "yx")),
    3: StressLayout((*SYMMETRIC, "yx", "zy", "zx")),
}
