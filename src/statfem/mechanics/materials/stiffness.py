"""Stiffness matrices (..., 6, 6) in the order of `VOIGT`, from the parameters of anisotropic materials."""

from collections.abc import Callable

import numpy as np

from statfem.arrays import Array
from statfem.fields.stress import VOIGT, stress_rotation
from statfem.mechanics.materials.material import Properties

# The parameters count as Abaqus and CalculiX do: 11, 22, 33, 12, 13, 23.
_COUNTED = (1, 2, 3, 4, 6, 5)


def orthotropic_compliance(values: Properties) -> Array:
    compliance = np.zeros((*values["E1"].shape, 6, 6))
    for index, (row, column) in enumerate(VOIGT):
        name = f"{row + 1}{column + 1}"
        compliance[..., index, index] = 1 / values[f"E{row + 1}" if row == column else f"G{name}"]
        if row != column:
            compliance[..., row, column] = compliance[..., column, row] = -values[f"nu{name}"] / values[f"E{row + 1}"]
    return compliance


def orthotropic(values: Properties) -> Array:
    return np.linalg.inv(orthotropic_compliance(values))


def anisotropic(values: Properties) -> Array:
    entries = [[values[f"C{min(i, j)}{max(i, j)}"] for j in _COUNTED] for i in _COUNTED]
    return np.moveaxis(np.array(entries), (0, 1), (-2, -1))


def constants_of(stiffness: Callable[[Properties], Array], values: Properties, axes: Array | None) -> tuple[Array, ...]:
    matrix = _where_it_differs(stiffness, values)
    if axes is not None:
        rotation = stress_rotation(axes)[:, None]
        matrix = rotation @ matrix @ rotation.swapaxes(-1, -2)
    shape = next(iter(values.values())).shape
    return tuple(np.broadcast_to(matrix[..., row, column], shape) for row, column in np.transpose(np.triu_indices(6)))


def mean_modulus(stiffness: Callable[[Properties], Array], values: Properties) -> Array:
    along = 1 / np.linalg.inv(_where_it_differs(stiffness, values)).diagonal(0, -2, -1)[..., :3]
    return np.broadcast_to(np.prod(along, axis=-1) ** (1 / 3), next(iter(values.values())).shape)


def is_definite(matrix: Callable[[Properties], Array], values: Properties) -> Array:
    return np.linalg.eigvalsh(_where_it_differs(matrix, values))[..., 0] > 0


def _where_it_differs(matrix: Callable[[Properties], Array], values: Properties) -> Array:
    """For the first cell alone, if all are alike."""
    alike = all((each == each[:1]).all() for each in values.values())
    return matrix({name: each[:1] for name, each in values.items()} if alike else values)
